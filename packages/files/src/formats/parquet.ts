import { messageOf, PortentError } from '@portent/errors';
import {
  type AsyncBuffer,
  asyncBufferFromFile,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaElement,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import type { FileContext } from '../context.ts';
import { MAX_COLUMNS, MAX_ROW_GROUP_CELLS } from '../limits.ts';
import { type Bytes, checkExpansion, readWhole } from './bytes.ts';
import type { Cell, Grid, Row } from './grid.ts';

const CHUNK_CELLS = 20_000;

/** A stretch of one column, starting at a row of the file. */
interface Page {
  rowStart: number;
  columnData: ArrayLike<unknown>;
}

export async function openParquet(bytes: Bytes, context: FileContext): Promise<Grid> {
  const explain = (error: unknown) =>
    Promise.reject(
      error instanceof PortentError ? error : context.error(`The Parquet data cannot be read (${messageOf(error)}).`),
    );
  const file = bytes.path ? await asyncBufferFromFile(bytes.path) : inMemory(await readWhole(bytes.chunks(), context));
  const metadata = await parquetMetadataAsync(file).catch(explain);
  const fields = parquetSchema(metadata).children.map((child) => child.element);
  if (fields.length > MAX_COLUMNS) throw context.error(`There are over ${MAX_COLUMNS} columns.`, 'too-large');
  const expandedBytes = metadata.row_groups.reduce((sum, group) => sum + Number(group.total_byte_size), 0);
  checkExpansion(file.byteLength, expandedBytes, context);
  if (metadata.row_groups.some((group) => Number(group.num_rows) * fields.length > MAX_ROW_GROUP_CELLS)) {
    const limit = MAX_ROW_GROUP_CELLS.toLocaleString('en');
    throw context.error(`A row group has over ${limit} values. Write it with smaller row groups.`, 'too-large');
  }
  const columns = fields.map((field) => field.name);
  const converters = fields.map(converterFor);
  const chunkRows = Math.ceil(CHUNK_CELLS / columns.length);

  return {
    format: 'Parquet',
    columns,
    async *chunks() {
      let rowStart = 0;
      for (const group of metadata.row_groups) {
        const rowEnd = rowStart + Number(group.num_rows);
        // Columns stay as they are decoded; a whole row group turned into rows would take several times the memory.
        const pages = columns.map((): Page[] => []);
        const onChunk = (page: Page & { columnName: string }) => pages[columns.indexOf(page.columnName)].push(page);
        await parquetRead({ file, metadata, compressors, rowStart, rowEnd, onChunk }).catch(explain);
        for (let start = rowStart; start < rowEnd; start += chunkRows) {
          const end = Math.min(rowEnd, start + chunkRows);
          const rows = Array.from({ length: end - start }, (): Row => new Array(columns.length).fill(''));
          for (const [column, convert] of converters.entries()) {
            for (const page of pages[column]) {
              const last = Math.min(end, page.rowStart + page.columnData.length);
              for (let at = Math.max(start, page.rowStart); at < last; at++) {
                rows[at - start][column] = convert(page.columnData[at - page.rowStart]);
              }
            }
          }
          yield { rows, lines: rows.map((_, at) => start + at + 1), progress: end / Number(metadata.num_rows) };
        }
        rowStart = rowEnd;
      }
    },
  };
}

function inMemory(data: Buffer): AsyncBuffer {
  return { byteLength: data.length, slice: (start, end) => new Uint8Array(data.subarray(start, end)).buffer };
}

function converterFor({ logical_type: logical, converted_type: converted }: SchemaElement): (value: unknown) => Cell {
  const isDate = logical?.type === 'DATE' || converted === 'DATE';
  // A timestamp that is not adjusted to UTC is a wall-clock time, and must not get a "Z".
  const isLocal = logical?.type === 'TIMESTAMP' && !logical.isAdjustedToUTC;
  return (value) => {
    if (typeof value === 'number' || typeof value === 'string') return value;
    if (value === null || value === undefined) return 'null';
    if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    if (typeof value === 'boolean') return String(value);
    if (!(value instanceof Date)) return '(nested)';
    if (Number.isNaN(value.getTime())) return 'null';
    return value.toISOString().slice(0, isDate ? 10 : isLocal ? -1 : undefined);
  };
}
