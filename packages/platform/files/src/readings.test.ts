import { readFileSync } from 'node:fs';
import { PortentError } from '@portent/errors';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hasTestData, testData } from '../../../../test/support/test-data.ts';
import { FileContext } from './context.ts';
import { oldestFirst } from './oldest-first.ts';
import { openReadings } from './readings.ts';
import { minutes, readAll, recordsOf } from './test-support/read-all.ts';

test('accounts for every row that gives no reading', async () => {
  const { values, notes } = await readAll([
    'time,x,event',
    ...minutes(4, (time, at) => `${time},${at === 3 ? '#VALUE!' : 1.5},`),
    '2024-03-01 01:00,,Logged',
    '2024-02-30 01:00,1.5,',
    '2024-03-01 01:02,1,,7',
  ]);
  expect(values.flat()).toEqual([1.5, 1.5, 1.5, null]);
  expect(notes).toContain('1 row with a time but no values (line 6)');
  expect(notes).toContain('1 row without a readable time (line 7');
  expect(notes).toContain('1 row with more values than there are columns (line 8');
});

test('names a missing file', async () => {
  await expect(openReadings('no-such-file.csv')).rejects.toMatchObject({ kind: 'not-found' });
});

describe('one value a row', () => {
  const series = (tag: string, base: number) => minutes(3000, (time, at) => `${time},${tag},${base + at},bar`);
  const expected = Array.from({ length: 3000 }, (_, at) => [at, 10_000 + at]);
  const grouped = [...series('inlet', 0), ...series('outlet', 10_000)];

  test.each([
    ['grouped by sensor', grouped],
    ['in time order', grouped.toSorted()],
  ])('%s', async (_, lines) => {
    const { values, sensors } = await readAll(['Timestamp,TagName,Value,Unit', ...lines]);
    expect(sensors).toEqual(['inlet', 'outlet'].map((name) => ({ name, type: 'number', unit: 'bar' })));
    expect(values).toEqual(expected);
  });

  test('keeps both of two values for one time', async () => {
    const { values } = await readAll(['time,tag,value', '2024-03-01 00:00,a,1', '2024-03-01 00:00,a,2']);
    expect(values).toEqual([[1], [2]]);
  });
});

describe('newest first', () => {
  test('is turned round', async () => {
    const lines = minutes(5000, (time, at) => `${time},${at},${-at - 1}`);
    expect((await readAll(['time,a,b', ...lines.toReversed()])).rows).toEqual(
      (await readAll(['time,a,b', ...lines])).rows,
    );
  });

  test('is turned round beyond what memory may hold', async () => {
    async function* batches() {
      for (const last of [6, 4, 2]) {
        const times = Float64Array.of(last, last - 1);
        yield { entityIds: ['a', 'a'], times, values: times.map((timeMs) => -timeMs), progress: 0 };
      }
    }
    const values: number[] = [];
    for await (const batch of oldestFirst(batches(), new FileContext('log.csv', {}), 50)) values.push(...batch.values);
    expect(values).toEqual([-1, -2, -3, -4, -5, -6]);
  });
});

test('any text is read or refused with a reason, and never crashes', async () => {
  const cell = fc.constantFrom(
    ...[
      'time',
      'Date',
      'hour',
      'ms',
      'value',
      'tag',
      'id',
      '',
      '"',
      '#',
      'NA',
      'on',
      '1',
      '-1,5',
      '1.234',
      '1e300',
      '5 kW',
    ],
    ...[
      '2024-03-01',
      '01/02/03',
      '10:00',
      '2024-03-01 10:00',
      '1709251200',
      '45352.5',
      '{',
      '[',
      ']',
      '}',
      '{"time":1709251200,"a":[]}',
    ],
  );
  const table = fc.array(fc.array(cell, { maxLength: 4 }), { maxLength: 6 });
  const stream = {
    key: 'id',
    time: 'time',
    timezone: 'Europe/Berlin',
    fields: [{ column: 'value', type: 'number' as const }],
  };
  const property = fc.asyncProperty(table, fc.constantFrom(',', ';', ' '), async (rows, delimiter) => {
    const lines = rows.map((row) => row.join(delimiter));
    for (const outcome of await Promise.allSettled([readAll(lines), recordsOf(lines, stream)])) {
      if (outcome.status === 'rejected') expect(outcome.reason).toBeInstanceOf(PortentError);
    }
  });
  await fc.assert(property, { seed: 4, numRuns: 2000 });
});

describe.skipIf(!hasTestData)('real exports', () => {
  test('are read with no options', async () => {
    const cases: Record<string, { readings: number; entities: number; first: string; last: string; values: number[] }> =
      JSON.parse(readFileSync(testData('cases/files.json'), 'utf8'));
    for (const [path, expected] of Object.entries(cases)) {
      const { rows } = await readAll(readFileSync(testData('datasets', path)));
      const timeOf = (row: (typeof rows)[number]) => Date.parse(row[1].endsWith('Z') ? row[1] : `${row[1]}Z`);
      const sorted = rows.toSorted((a, b) => timeOf(a) - timeOf(b));
      expect(rows, path).toHaveLength(expected.readings);
      expect(new Set(rows.map((row) => row[0])).size, path).toBe(expected.entities);
      expect([sorted[0], sorted[rows.length - 1]].map(timeOf), path).toEqual(
        [expected.first, expected.last].map(Date.parse),
      );
      expect(sorted[0], path).toEqual(expect.arrayContaining(expected.values));
    }
  });

  test('give the same readings as Parquet and as CSV', async () => {
    const read = async (name: string) => (await readAll(readFileSync(testData('datasets/taxi', name)))).rows;
    expect(await read('sample.parquet')).toEqual(await read('sample.csv'));
  });
});
