import { valueAtPath } from '@portent/text';
import type { FileContext } from '../context.ts';
import { MAX_COLUMNS, MAX_JSON_DEPTH } from '../limits.ts';
import { type Cell, type Grid, isBlank, type Row, type RowChunk } from './grid.ts';
import { isObject, unwrap } from './json-shapes.ts';
import { documentValues, lineValues, tooDeep, tryJson } from './json-values.ts';
import type { Text } from './text.ts';

const CHUNK_ROWS = 2000;
/** Members that only group a reading's values add nothing to their names. */
const GROUPS = new Set(['values', 'fields', 'tags', 'labels', 'metric', 'data', 'payload', 'readings']);
/** Comments and a code fence before the first value. */
const PREAMBLE = /^(?:[ \t]*(?:(?:```|\/\/|#).*)?\n){0,100}/;

/** A log line or an INI section also starts with a bracket, so the second token counts too. */
export function isJson(head: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*[[\]{])/.test(head.replace(PREAMBLE, ''));
}

/** Reads a JSON file's top-level values: each line of NDJSON, or each element of a list. */
export function jsonValuesOf(text: Text, context: FileContext) {
  const head = text.head.replace(PREAMBLE, '').trimStart();
  const [first, ...others] = head.split('\n', 3);
  const firstValue = tryJson(first.trimEnd().replace(/,$/, ''));
  const isLines =
    isObject(Array.isArray(firstValue) ? firstValue[0] : firstValue) && others.some((line) => line.trim() !== '');
  const values = () => (isLines ? lineValues(text, context) : documentValues(text, head[0] === '[', context));
  return { isLines, values };
}

export async function openJson(text: Text, context: FileContext): Promise<Grid> {
  const { isLines, values } = jsonValuesOf(text, context);
  const positions = new Map<string, number>();
  const { streams = [] } = context.options;
  const fieldPaths = streams
    .flatMap(({ fields, tag_value }) => [tag_value?.value, ...fields.map(({ column }) => column)])
    .filter(isPath);
  const otherPaths = streams.flatMap(({ key, time, id, tag_value }) => [key, time, id, tag_value?.tag]).filter(isPath);
  const roots = new Set([...fieldPaths, ...otherPaths].map((path) => path.split('.')[0]));
  const isReading = (object: object) => fieldPaths.some((path) => valueAtPath(object, path) !== undefined);

  function flatten(object: object, prefix: string, row: Row, line: number, depth: number): void {
    if (depth > MAX_JSON_DEPTH) throw tooDeep(line, context);
    for (const key in object) {
      const value: unknown = object[key as keyof object];
      const name = prefix + key;
      if (typeof value === 'object' && value !== null) {
        const isGroup =
          depth === 1 &&
          GROUPS.has(key) &&
          !roots.has(key) &&
          isObject(value) &&
          !Object.keys(value).some((k) => k in object);
        flatten(value, isGroup ? '' : `${name}.`, row, line, depth + 1);
        continue;
      }
      let position = positions.get(name);
      if (position === undefined) {
        position = positions.size;
        if (position >= MAX_COLUMNS) throw context.errorAt(line, `There are over ${MAX_COLUMNS} names.`, 'too-large');
        positions.set(name, position);
      }
      while (row.length < position) row.push('');
      // A key that itself holds a dot goes before a path of the same name.
      if (depth === 1 || isBlank(row[position])) row[position] = toCell(value);
    }
  }

  function toRow(value: unknown, line: number): Row {
    if (Array.isArray(value)) return value.slice(0, MAX_COLUMNS).map(toCell);
    if (!isObject(value)) return [toCell(value)];
    const row: Row = [];
    flatten(value, '', row, line, 1);
    return row;
  }

  async function* chunks(): AsyncIterable<RowChunk> {
    for await (const parsed of values()) {
      let chunk: RowChunk = { rows: [], lines: [], progress: parsed.progress };
      for (const [at, value] of parsed.values.entries()) {
        for (const reading of unwrap(value, isReading) ?? [value]) {
          chunk.rows.push(toRow(reading, parsed.lines[at]));
          chunk.lines.push(parsed.lines[at]);
          if (chunk.rows.length < CHUNK_ROWS) continue;
          yield chunk;
          chunk = { rows: [], lines: [], progress: parsed.progress };
        }
      }
      yield chunk;
    }
  }

  // A name may first appear in the last reading, so the columns are known only after one pass.
  for await (const _ of chunks());
  const columns = positions.size > 0 ? [...positions.keys()] : undefined;
  return { format: isLines ? 'NDJSON' : 'JSON', columns, chunks };
}

function isPath(column: string | undefined): column is string {
  return column?.includes('.') ?? false;
}

function toCell(value: unknown): Cell {
  if (typeof value === 'number') return value;
  // Devices pad fixed-width text with NULs.
  if (typeof value === 'string') return value.endsWith('\0') ? value.replaceAll('\0', '') : value;
  if (typeof value === 'boolean') return String(value);
  return value === null || value === undefined ? NaN : '(nested)';
}
