import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';

/** For CSV without quoted commas. Numbers and booleans are converted, and an empty cell is null. */
export function readCsv(path: string) {
  const bytes = readFileSync(path);
  const [header, ...rows] = String(path.endsWith('.gz') ? gunzipSync(bytes) : bytes)
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
  const convert = (cell: string, name: string) =>
    name === 'entity_id' || !/^(-?\d[\d.e+-]*|true|false|)$/.test(cell) ? cell : JSON.parse(cell || 'null');
  return rows.map((cells) => Object.fromEntries(header.map((name, at) => [name, convert(cells[at], name)])));
}

export function readJsonLines(path: string) {
  return readFileSync(path, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** The same rows, in any order, with every expected column equal or within a relative tolerance. */
export function expectSameRows(actual, expected, tolerance: number) {
  const keyOf = (row) => `${row.model_id ?? ''} ${row.entity_id} ${row.window_end}`;
  const withModel = expected.some((row) => row.model_id);
  const found = new Map(actual.map((row) => [keyOf(withModel ? row : { ...row, model_id: '' }), row]));
  expect(expected.length).toBeGreaterThan(0);
  expect(actual).toHaveLength(expected.length);
  for (const row of expected) {
    const other = found.get(keyOf(row));
    const isClose = ([name, value]) =>
      other?.[name] === value ||
      (typeof value === 'number' &&
        typeof other?.[name] === 'number' &&
        Math.abs(other[name] - value) <= tolerance * Math.abs(value) + 1e-14);
    if (!Object.entries(row).every(isClose)) expect(other).toMatchObject(row);
  }
}

/** A feature row of the API, in the shape of a line of a feature file. */
export function flatten({ values, revision: _revision, ...row }) {
  return { ...row, ...values };
}
