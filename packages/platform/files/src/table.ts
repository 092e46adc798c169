import { bind, type StreamColumns } from './binding.ts';
import { openLayout } from './layout/layout.ts';
import { evidentEntity } from './layout/roles.ts';
import type { ReadOptions, Source } from './options.ts';
import { type CellBatch, readCells, recordOf } from './table-cells.ts';
import { findCounter } from './times/given-start.ts';
import type { StatedStart } from './times/stated-start.ts';
import { isSpareTime } from './times/time-source.ts';

export interface StreamMatch {
  /** Whether the file has the key. The `entityId` option does not count. */
  hasKey: boolean;
  hasTime: boolean;
  fields: string[];
  missingFields: string[];
}

export interface RecordBatch {
  /**
   * Keyed by the stream's own column names, with the time as ISO 8601. A cell that cannot be read stays as its text,
   * so that ingest can refuse that one row with a reason. A field that the file lacks is left out.
   */
  records: Record<string, unknown>[];
  lines: number[];
  progress: number;
}

export interface Table {
  columns: string[];
  /** True if the file has no dates, and a column holds cycles, sample numbers, elapsed time or clock times. */
  hasCounter: boolean;
  /** Set when the times count from a start. */
  counter?: StatedStart;
  /** What was assumed and skipped, in plain words. Grows while records are read. */
  notes: string[];
  /** Which of the stream's columns the file has. Matching ignores case and stray spaces; an exact match wins. */
  match(stream: StreamColumns): StreamMatch;
  /** For a file without the stream's key: other columns that show that it holds several entities. */
  otherKey(stream: StreamColumns): string[];
  /** In file order; may be called again, for another stream. No batch is empty. */
  records(stream: StreamColumns): AsyncIterable<RecordBatch>;
  /** The same as `records`, without an object for each row. */
  cells(stream: StreamColumns): AsyncIterable<CellBatch>;
}

/** Opens a file for a project's streams to take their columns from. */
export async function openTable(source: Source, options: ReadOptions = {}): Promise<Table> {
  const layout = await openLayout(source, options);
  return {
    columns: layout.columns.map((column) => column.name),
    hasCounter: layout.timeSources.length === 0 && findCounter(layout.columns) !== undefined,
    counter: (layout.askedTime ?? layout.timeSources.at(0))?.start,
    notes: layout.context.notes,
    match(stream) {
      const { key, time, fields } = bind(stream, layout);
      const found = fields.map((field) => field.column);
      const missingFields = stream.fields.map((field) => field.column).filter((name) => !found.includes(name));
      return { hasKey: key !== undefined, hasTime: time !== undefined, fields: found, missingFields };
    },
    otherKey(stream) {
      const { id, time, fields, long, tag } = bind(stream, layout);
      const used = [id, tag, long?.name, ...(time?.columns ?? []), ...fields.map(({ source }) => source)];
      const free = layout.columns.filter((column) => !used.includes(column) && !isSpareTime(column));
      return evidentEntity(free, layout.coinciding, tag ?? long?.name, layout.sheet).map(({ name }) => name);
    },
    async *records(stream) {
      const cells: unknown[] = [];
      for await (const { names, lines, read, progress } of readCells(stream, layout)) {
        const records = lines.map((_, row) => {
          read(row, cells);
          return recordOf(names, cells, stream);
        });
        yield { records, lines, progress };
      }
    },
    cells: (stream) => readCells(stream, layout),
  };
}
