import { quote, suggest } from '@portent/errors';
import { isMissing } from './cells/markers.ts';
import { Tally } from './context.ts';
import { type Cell, rowText, textOf } from './formats/grid.ts';
import type { Column } from './layout/column.ts';
import { numberReader } from './layout/decimal.ts';
import { type Layout, openLayout } from './layout/layout.ts';
import { entityOf } from './layout/roles.ts';
import { findColumns, isOverlong } from './layout/sheet.ts';
import type { ReadOptions, Source } from './options.ts';
import { openTimeReader } from './times/time-reader.ts';
import { timeSourceOf } from './times/time-source.ts';

export interface RowBatch {
  /** As they were written, except that numbers have a decimal point and a missing one is empty. */
  cells: string[][];
  /** Null where it cannot be read. */
  timesMs: (number | null)[];
  /** For each key that was asked for, a value for each row; null where it is empty. */
  keys: (string | null)[][];
}

export interface RowFile {
  columns: string[];
  /** Unless the time is spread over several columns. */
  timeAt?: number;
  /** Grows while batches are read. */
  notes: string[];
  batches: AsyncIterable<RowBatch>;
}

/** Opens a table whose every row and column is to be kept, in order, each row with a time and some entities' ids. */
export async function openRows(
  source: Source,
  wanted: { time: string; keys: string[]; timezone: string },
  options: ReadOptions = {},
): Promise<RowFile> {
  const layout = await openLayout(source, options);
  const { sheet, context, columns } = layout;
  const names = columns.map(({ name }) => name);
  const find = (name: string, role: string) => {
    const found = findColumns(names, name)?.map((at) => columns[at]);
    if (found) return found;
    throw context.error(`There is no column ${quote(name)} for ${role}. ${suggest(name, names)}`);
  };
  const timeSource = timeSourceOf(find(wanted.time, 'the time'), layout.timeSources);
  const keys = options.entityId === undefined ? wanted.keys.map((key) => find(key, 'the key of a look-up')) : [];
  const time = await openTimeReader(timeSource, sheet, context, wanted.timezone);
  const writers = columns.map((column) =>
    timeSource.columns.includes(column) || keys.flat().includes(column) ? textOf : cellWriter(column, layout),
  );

  async function* batches(): AsyncIterable<RowBatch> {
    const readTime = time.start();
    const untimed = new Tally();
    let count = 0;
    for await (const { rows, lines } of sheet.chunks()) {
      const timesMs = rows.map((row, at) => {
        if (isOverlong(row, sheet.names.length))
          throw context.errorAt(lines[at], `The row has more cells than there are columns: ${quote(rowText(row))}.`);
        const timeMs = readTime(row, keys[0] ? entityOf(row, keys[0]) : '');
        if (!Number.isNaN(timeMs)) return Math.round(timeMs);
        untimed.add(lines[at], time.text(row));
        return null;
      });
      count += rows.length;
      yield {
        cells: rows.map((row) => columns.map(({ at }, index) => writers[index](row[at] ?? ''))),
        timesMs,
        keys: wanted.keys.map((_, key) => rows.map((row) => options.entityId ?? (entityOf(row, keys[key]) || null))),
      };
    }
    if (untimed.count === count)
      throw context.error(`The column ${quote(wanted.time)} holds no times, but such as ${quote(untimed.example)}.`);
    context.noteTally(untimed, 'row', (amount) => `${amount} without a readable time got no features`);
  }

  const timeAt = timeSource.columns.length === 1 ? columns.indexOf(timeSource.columns[0]) : undefined;
  return { columns: names, timeAt, notes: context.notes, batches: batches() };
}

function cellWriter(column: Column, { columns, sheet, context }: Layout): (cell: Cell) => string {
  if (column.kind !== 'number') return textOf;
  const hasCommas = columns.some(
    ({ kind, marks, ambiguous }) => kind === 'number' && (marks[','] > 0 || ambiguous?.cell.includes(',')),
  );
  const readNumber = numberReader(column, columns, sheet, context);
  return (cell) => {
    const text = textOf(cell);
    // Digits alone stay as they are, since they may be a code with leading zeros.
    if (typeof cell === 'number' || /^-?\d*$/.test(text)) return text;
    const value = readNumber(cell);
    if (Number.isNaN(value)) return isMissing(cell) ? '' : text;
    return !hasCommas && Number(text) === value ? text : String(value);
  };
}
