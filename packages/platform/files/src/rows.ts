import { quote, suggest } from '@portent/errors';
import { inspectNumber, isMissing, parseBooleanWord, parseNumber } from '@portent/text/cells';
import { IssueCount } from './context.ts';
import { type Cell, rowText, textOf, type ValueKind } from './formats/grid.ts';
import type { Column } from './layout/column.ts';
import { numberReader } from './layout/decimal.ts';
import { type Layout, openLayout } from './layout/layout.ts';
import { findName } from './layout/names.ts';
import { entityOf } from './layout/roles.ts';
import { findColumns, isOverlong } from './layout/sheet.ts';
import { type ReadOptions, type Source, spell } from './options.ts';
import { openTimeReader } from './times/time-reader.ts';
import { timeSourceOf } from './times/time-source.ts';

const MARKED_NUMBER = /^[+-]?[\d\s']*[.,][\d\s.,]*(e[+-]?\d+)?$/i;
const PLAIN_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export interface RowBatch {
  /** The cells as they were written, except that decimal commas become points. */
  cells: string[][];
  /** Null for a time that cannot be read. */
  timesMs: (number | null)[];
  /** For each key that was asked for, a value for each row; null where it is empty. */
  keys: (string | null)[][];
}

export interface RowFile {
  columns: string[];
  /** The type of each column, if the file declares it. */
  types: (ValueKind | undefined)[];
  /** Unless the time is spread over several columns. */
  timeAt?: number;
  /** Grows while batches are read. */
  notes: string[];
  batches: AsyncIterable<RowBatch>;
}

interface Wanted {
  /** The column of times. Without it, no row has a time. */
  time?: string;
  keys: string[];
  timezone: string;
}

/** The columns that a file offers. */
export interface RowColumns {
  /** The column's name as the file spells it. */
  find(name: string): string | undefined;
  /** The columns that hold times. A date and its time of day are joined by a comma. */
  times: string[];
}

/** Opens a table whose every row and column is to be kept, in order, each row with a time and some entities' ids. */
export async function openRows(
  source: Source,
  choice: Wanted | ((columns: RowColumns) => Wanted),
  options: ReadOptions = {},
): Promise<RowFile> {
  const layout = await openLayout(source, { ...options, keepsShortRows: true });
  const { sheet, context, columns } = layout;
  const names = columns.map(({ name }) => name);
  const offered: RowColumns = {
    find: (name) => names[findName(names, name)],
    times: layout.timeSources
      .filter((one) => one.columns.some(({ kind }) => kind === 'time'))
      .map((one) => one.columns.map(({ name }) => name).join(',')),
  };
  const wanted = typeof choice === 'function' ? choice(offered) : choice;
  const find = (name: string, role: string, otherwise = '') => {
    const found = findColumns(names, name)?.map((at) => columns[at]);
    if (found) return found;
    throw context.error(`There is no column ${quote(name)} for ${role}. ${suggest(name, names)}${otherwise}`);
  };
  const timeSource =
    wanted.time === undefined ? undefined : timeSourceOf(find(wanted.time, 'the time'), layout.timeSources);
  const ofOne = ` Add that column, or give ${spell(options, 'entityId', 'ID')} if all rows are of one entity.`;
  const keys = options.entityId === undefined ? wanted.keys.map((key) => find(key, 'the key of a look-up', ofOne)) : [];
  const time = timeSource && (await openTimeReader(timeSource, sheet, context, wanted.timezone));
  const writers = columns.map((column) =>
    timeSource?.columns.includes(column) || keys.flat().includes(column) ? textOf : cellWriter(column, layout),
  );

  async function* batches(): AsyncIterable<RowBatch> {
    const readTime = time?.start();
    const untimed = new IssueCount();
    let count = 0;
    for await (const { rows, lines } of sheet.chunks()) {
      const timesMs = rows.map((row, at) => {
        if (isOverlong(row, sheet.names.length))
          throw context.errorAt(lines[at], `The row has more cells than there are columns: ${quote(rowText(row))}.`);
        if (!time || !readTime) return null;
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

  const timeAt = timeSource?.columns.length === 1 ? columns.indexOf(timeSource.columns[0]) : undefined;
  const types = columns.map(({ at }) => sheet.types?.[at]);
  return { columns: names, types, timeAt, notes: context.notes, batches: batches() };
}

/** A cell of a batch as a number or a boolean: null for "no value", and undefined for anything else. */
export function typedValueOf(cell: string, type: 'number' | 'boolean'): number | boolean | null | undefined {
  if (isMissing(cell)) return null;
  const number = PLAIN_NUMBER.test(cell.trim()) ? Number(cell) : wordedNumber(cell);
  if (type === 'boolean') return number === 0 || number === 1 ? number === 1 : undefined;
  return Number.isNaN(number) ? undefined : number;
}

/**
 * Reads a number such as `1,500.25`, `(12)` or `yes`. Decimal commas are points by now, so a remaining comma makes the
 * cell unreadable.
 */
function wordedNumber(cell: string): number {
  const marks = inspectNumber(cell)?.marks;
  return marks === '.' || marks === 'either' ? parseNumber(cell, { decimal: '.' }) : parseBooleanWord(cell);
}

function cellWriter(column: Column, { columns, sheet, context }: Layout): (cell: Cell) => string {
  // Only between delimiters are spaces padding.
  const asWritten = (cell: Cell) => (typeof cell === 'string' && !sheet.delimiter ? cell : textOf(cell));
  const hasCommas = columns.some(
    ({ kind, marks, ambiguous }) => kind === 'number' && (marks[','] > 0 || ambiguous?.cell.includes(',')),
  );
  if (!hasCommas || column.kind !== 'number' || column.counts.text > 0 || sheet.types?.[column.at]) return asWritten;
  const readNumber = numberReader(column, columns, sheet, context);
  return (cell) => {
    const value = MARKED_NUMBER.test(textOf(cell)) ? readNumber(cell) : Number.NaN;
    return Number.isNaN(value) ? asWritten(cell) : String(value);
  };
}
