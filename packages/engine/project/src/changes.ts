import { isDeepStrictEqual } from 'node:util';
import type { ProjectChange } from '@portent/contracts';
import { parse } from 'yaml';

/** Compares two project files as they were written, so that the result never holds the value of a variable. */
export function changesBetween(beforeText: string, afterText: string): ProjectChange[] {
  const [before, after] = [beforeText, afterText].map((text) => parse(text, { merge: true, maxAliasCount: 1000 }));
  return compare([], before, after);
}

function compare(path: string[], before: unknown, after: unknown): ProjectChange[] {
  if (isDeepStrictEqual(before ?? {}, after ?? {})) return [];
  if (!isSection(before) || !isSection(after)) return [{ path: path.join('.'), change: 'changed', before, after }];
  const [old, current] = [before ?? {}, after ?? {}];
  return [...new Set([...Object.keys(old), ...Object.keys(current)])].flatMap((key): ProjectChange[] => {
    const inner = [...path, key];
    // A whole part of the file that comes or goes is shown by its entries.
    const isPart = path.length === 0 && isSection(old[key]) && isSection(current[key]);
    if (!isPart && !Object.hasOwn(old, key)) return [{ path: inner.join('.'), change: 'added', after: current[key] }];
    if (!isPart && !Object.hasOwn(current, key))
      return [{ path: inner.join('.'), change: 'removed', before: old[key] }];
    return compare(inner, old[key], current[key]);
  });
}

/** A key with nothing after it means the same as `{}`. */
function isSection(value: unknown): value is Record<string, unknown> | null | undefined {
  return value === undefined || (typeof value === 'object' && !Array.isArray(value));
}
