import fc from 'fast-check';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { expect, test } from 'vitest';
import { ParquetStream } from './parquet-stream.ts';

const COLUMNS = [
  { name: 'before', type: 'number' },
  { name: 'id', type: 'string' },
  { name: 'count', type: 'integer' },
  { name: 'after.mean', type: 'number' },
];

function roundTrip(batches) {
  const file = new ParquetStream(COLUMNS);
  const pieces = batches.map((rows) => {
    const [before, ...others] = COLUMNS.map((_, at) => rows.map((row) => row[at]));
    return file.add([Float64Array.from(before, (cell) => cell ?? Number.NaN), ...others]);
  });
  return parquetReadObjects({ file: new Uint8Array(Buffer.concat([...pieces, file.finish()])).buffer });
}

const objectOf = ([before, id, count, after]) => ({
  before,
  id,
  count: count === null ? null : BigInt(count),
  'after.mean': after,
});

test('every cell comes back, with any nulls and in batches of any size', async () => {
  const number = fc.option(fc.double({ noNaN: true }), { freq: 2 });
  const row = fc.tuple(number, fc.option(fc.string()), fc.option(fc.maxSafeInteger()), number);
  const batches = fc.array(fc.array(row, { minLength: 1, maxLength: 300, size: 'max' }), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(batches, async (sent) => {
      expect(await roundTrip(sent)).toEqual(sent.flat().map(objectOf));
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('a file of several row groups has them in order, also where a column is all null', async () => {
  const rows = Array.from({ length: 130_001 }, (_, at) => [at % 7 ? at / 8 : null, `e${at % 3}`, at, null]);
  const read = await roundTrip([rows.slice(0, 125_003), rows.slice(125_003)]);
  expect(read).toHaveLength(rows.length);
  for (const at of [0, 1, 125_002, 125_003, 130_000]) expect(read[at]).toEqual(objectOf(rows[at]));
});

test('times and booleans may come as typed arrays, and the file states the range of the times', async () => {
  const stream = new ParquetStream([
    { name: 'at', type: 'time' },
    { name: 'open', type: 'boolean' },
  ]);
  const added = stream.add([Float64Array.of(1.7e12, Number.NaN, -1), Float64Array.of(1, 0, Number.NaN)]);
  const file = new Uint8Array(Buffer.concat([added, stream.finish()])).buffer;
  expect(await parquetReadObjects({ file })).toEqual([
    { at: new Date(1.7e12), open: true },
    { at: null, open: false },
    { at: new Date(-1), open: null },
  ]);
  expect(parquetMetadata(file).row_groups[0].columns[0].meta_data?.statistics).toMatchObject({
    null_count: 1n,
    min_value: new Date(-1),
    max_value: new Date(1.7e12),
  });
});
