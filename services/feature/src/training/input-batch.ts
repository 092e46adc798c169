// The stored form of some of a training set's input rows. Keys and times lie apart from the cells, because the join
// reads them for many batches before the first row is written.
import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import type { RowBatch } from '@portent/files';
import { packNumbers, packParts, unpackNumbers, unpackParts } from '@portent/packing';

export interface InputBatch {
  /** NaN for a row without a time. */
  timesMs: Float64Array;
  keysOf(lookup: number): (string | null)[];
  /** The cells of each column. */
  columns(): string[][];
  /** What it holds in memory, roughly. */
  bytes: number;
}

const compress = (value: unknown) => promisify(gzip)(JSON.stringify(value), { level: 1 });
const expand = (packed: Buffer | undefined) => JSON.parse(String(gunzipSync(packed as Buffer)));

export function columnsOf(cells: string[][]): string[][] {
  return cells[0].map((_, at) => cells.map((row) => row[at]));
}

export function timesOf({ timesMs }: RowBatch): Float64Array {
  return new Float64Array(timesMs.map((timeMs) => timeMs ?? Number.NaN));
}

export async function packInput(columns: string[][], timesMs: Float64Array, keys: RowBatch['keys']): Promise<Buffer> {
  const [cells, ...packedKeys] = await Promise.all([columns, ...keys].map(compress));
  const ofKeys = packedKeys.map((packed, lookup): [string, Buffer] => [`keys ${lookup}`, packed]);
  return packParts([['times', packNumbers(undefined, timesMs)], ['cells', cells], ...ofKeys]);
}

export function unpackInput(packed: Buffer, format: 1 | 2): InputBatch {
  if (format === 1) return unpackRows(packed);
  const parts = unpackParts(packed);
  return {
    timesMs: unpackNumbers(parts.get('times') as Buffer).numbers,
    keysOf: (lookup) => expand(parts.get(`keys ${lookup}`)),
    columns: () => expand(parts.get('cells')),
    bytes: packed.length,
  };
}

/** Format 1 is a `RowBatch` as gzipped JSON. */
function unpackRows(packed: Buffer): InputBatch {
  const rows = (): RowBatch => expand(packed);
  return {
    timesMs: timesOf(rows()),
    keysOf: (lookup) => rows().keys[lookup],
    columns: () => columnsOf(rows().cells),
    bytes: packed.length,
  };
}
