import { nearest, quote } from '@portent/errors';
import { leavesOf } from '@portent/text';
import { Unreadable } from '../json/json-records.ts';
import type { CleanerStream } from './cleaner.ts';
import { columnsOf, Picked } from './picked.ts';
import { isRecord } from './values.ts';

const [MAX_COMPARED_KEYS, MAX_COMPARED_LENGTH] = [100, 200];
const MAX_KEYS = 4096;

/** The paths of a message's values. */
export function keysOf(record: unknown): string[] {
  if (record instanceof Picked || record instanceof Unreadable) return [];
  return isRecord(record) ? [...leavesOf(record, MAX_KEYS).keys()] : [];
}

/** JSON keys must match exactly. Returns a note for each key that nearly matches. */
export function nearMisses(stream: CleanerStream, keys: string[]): string[] {
  const { measured } = stream;
  const read = new Set(columnsOf(stream));
  const unread = new Map(
    keys
      .filter((sent) => !read.has(sent))
      .slice(0, MAX_COMPARED_KEYS)
      .map((sent) => [sent.trim(), sent]),
  );
  const names = [...unread.keys()].filter((sent) => sent.length <= MAX_COMPARED_LENGTH);
  // Another number is another sensor, and no typo.
  const near = (wanted: string) =>
    nearest(
      wanted,
      names.filter((sent) => digitsOf(sent) === digitsOf(wanted)),
      wanted.length < 4 ? 0 : 2,
    );
  return measured.flatMap(({ name, column }) => {
    const key = keys.includes(column) ? undefined : unread.get(near(column) ?? near(name) ?? '');
    return key === undefined ? [] : [`${quote(key)} was not read. The stream expects ${quote(column)}.`];
  });
}

function digitsOf(name: string): string {
  return name.replace(/\D/g, '');
}
