import { expect } from 'vitest';

export { readCsv, readJsonLines } from './records.ts';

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
