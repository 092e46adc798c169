import { groupBy } from '@portent/collections';
import { messageOf, PortentError } from '@portent/errors';
import { valueAtPath } from '@portent/text';
import { DAY_MS, isoTime } from '@portent/time';
import {
  type AsyncBuffer,
  asyncBufferFromFile,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import type { FileContext } from '../context.ts';
import { MAX_COLUMNS, MAX_ROW_GROUP_CELLS } from '../limits.ts';
import { type Bytes, checkExpansion, readWhole } from './bytes.ts';
import type { Cell, Grid, Row, ValueKind } from './grid.ts';

const CHUNK_CELLS = 10_000;
const LAST_TIME_MS = Date.UTC(9999, 11, 31);

const KINDS: Record<string, ValueKind> = {
  FLOAT: 'number',
  DOUBLE: 'number',
  BOOLEAN: 'boolean',
  BYTE_ARRAY: 'string',
};

/** Times as milliseconds, which unlike `Date` objects fit in a typed array. */
const PARSERS = {
  timestampFromMilliseconds: (milliseconds: bigint) => Number(milliseconds),
  timestampFromMicroseconds: (microseconds: bigint) => Number(microseconds / 1000n),
  timestampFromNanoseconds: (nanoseconds: bigint) => Number(nanoseconds / 1_000_000n),
  dateFromDays: (days: number) => days * DAY_MS,
};

export async function openParquet(bytes: Bytes, context: FileContext): Promise<Grid> {
  const explain = (error: unknown) =>
    Promise.reject(
      error instanceof PortentError ? error : context.error(`The Parquet data cannot be read (${messageOf(error)}).`),
    );
  const file = bytes.path ? await asyncBufferFromFile(bytes.path) : inMemory(await readWhole(bytes.chunks(), context));
  const metadata = await parquetMetadataAsync(file).catch(explain);
  const leaves = parquetSchema(metadata).children.flatMap(leavesOf);
  const fields = leaves.map(({ element }) => element);
  if (fields.length > MAX_COLUMNS) throw context.error(`There are over ${MAX_COLUMNS} columns.`, 'too-large');
  const expandedBytes = metadata.row_groups.reduce((sum, group) => sum + Number(group.total_byte_size), 0);
  checkExpansion(file.byteLength, expandedBytes, context);
  if (metadata.row_groups.some((group) => Number(group.num_rows) * fields.length > MAX_ROW_GROUP_CELLS)) {
    const limit = MAX_ROW_GROUP_CELLS.toLocaleString('en');
    throw context.error(`A row group has over ${limit} values. Write it with smaller row groups.`, 'too-large');
  }
  const columns = leaves.map(({ path }) => path.join('.'));
  const converters = fields.map(converterFor);
  const chunkRows = Math.ceil(CHUNK_CELLS / columns.length);

  return {
    format: 'Parquet',
    columns,
    types: fields.map(({ type, converted_type }) => (converted_type === 'DECIMAL' ? 'number' : KINDS[type ?? ''])),
    async *chunks() {
      let rowStart = 0;
      for (const group of metadata.row_groups) {
        const rowEnd = rowStart + Number(group.num_rows);
        // One column at a time, each packed before the next: decoding takes many times the memory of the result.
        const values: ArrayLike<unknown>[] = [];
        for (const [name, own] of groupBy(leaves, ({ path }) => path[0])) {
          const pages: ArrayLike<unknown>[] = [];
          const onChunk = (page: { columnData: ArrayLike<unknown> }) => pages.push(page.columnData);
          await parquetRead({
            file,
            metadata,
            compressors,
            parsers: PARSERS,
            columns: [name],
            rowStart,
            rowEnd,
            onChunk,
          }).catch(explain);
          for (const { path } of own) {
            const memberOf = (struct: unknown) => valueAtPath(struct, path.slice(1).join('.'));
            values.push(
              packed(path.length === 1 ? pages : pages.map((page) => Array.from(page, memberOf)), rowEnd - rowStart),
            );
          }
        }
        for (let start = rowStart; start < rowEnd; start += chunkRows) {
          const end = Math.min(rowEnd, start + chunkRows);
          const rows: Row[] = [];
          for (let at = start - rowStart; at < end - rowStart; at++) {
            rows.push(converters.map((convert, column) => convert(values[column][at])));
          }
          yield { rows, lines: rows.map((_, at) => start + at + 1), progress: end / Number(metadata.num_rows) };
        }
        rowStart = rowEnd;
      }
    },
  };
}

/** A struct gives a column for each member. Lists and maps stay whole. */
function leavesOf(node: SchemaTree): SchemaTree[] {
  const { children, element } = node;
  const isStruct =
    children.length > 0 && !element.converted_type && !element.logical_type && element.repetition_type !== 'REPEATED';
  return isStruct ? children.flatMap(leavesOf) : [node];
}

function inMemory(data: Buffer): AsyncBuffer {
  return { byteLength: data.length, slice: (start, end) => new Uint8Array(data.subarray(start, end)).buffer };
}

function packed(pages: ArrayLike<unknown>[], length: number): ArrayLike<unknown> {
  const numbers = new Float64Array(length);
  let at = 0;
  for (const page of pages) {
    for (let inPage = 0; inPage < page.length; inPage++) {
      const value = page[inPage] ?? NaN;
      if (typeof value !== 'number') return pages.flatMap((other) => Array.from(other));
      numbers[at++] = value;
    }
  }
  return numbers;
}

function converterFor({
  type,
  logical_type: logical,
  converted_type: converted,
}: SchemaElement): (value: unknown) => Cell {
  const clockUnit = logical?.type === 'TIME' ? logical.unit : /^TIME_(\w+)/.exec(converted ?? '')?.[1];
  if (clockUnit) {
    const unitsInMs = { MILLIS: 1, MICROS: 1000 }[clockUnit] ?? 1_000_000;
    return (value) => {
      const clockMs = Math.floor(Number(value ?? NaN) / unitsInMs);
      return clockMs >= 0 && clockMs < DAY_MS ? isoTime(clockMs).slice(11, -1) : NaN;
    };
  }
  const isDate = logical?.type === 'DATE' || converted === 'DATE';
  if (isDate || logical?.type === 'TIMESTAMP' || converted?.startsWith('TIMESTAMP') || type === 'INT96') {
    // A timestamp that is not adjusted to UTC is a wall-clock time, and must not get a "Z".
    const end = isDate ? 10 : logical?.type === 'TIMESTAMP' && !logical.isAdjustedToUTC ? -1 : undefined;
    return (value) =>
      typeof value === 'number' && Math.abs(value) <= LAST_TIME_MS ? isoTime(value).slice(0, end) : NaN;
  }
  return (value) => {
    if (typeof value === 'number' || typeof value === 'string') return value;
    if (value === null || value === undefined) return NaN;
    if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    return typeof value === 'boolean' ? String(value) : '(nested)';
  };
}
