import { parseStamp, type Stamp } from '../cells/stamp.ts';
import type { Column } from '../layout/column.ts';
import {
  isElapsedName,
  isExtremeTimeName,
  isSecondaryTimeName,
  isTimeName,
  mentionsTime,
  TIME_PARTS,
  words,
} from '../layout/names.ts';
import type { Sheet } from '../layout/sheet.ts';
import { EPOCHS, type Epoch, UNIX_EPOCH } from './epochs.ts';
import { type Packing, packingOf } from './packed-clock.ts';
import { type StatedStart, statedStart } from './stated-start.ts';

export type TimePart = keyof typeof TIME_PARTS;
/**
 * Text; a count from an epoch; a spreadsheet's count of days; digits such as 20240131103000; a column for each part;
 * or relative to a start that is written above the table or given in the options.
 */
export type TimeForm = 'text' | 'epoch' | 'serial' | 'digits' | 'parts' | 'relative';

/** Where a row's time is written. */
export interface TimeSource {
  form: TimeForm;
  /** All its columns, starting with the column of the date. */
  columns: Column[];
  /** The time of day, when it stands apart from the date. */
  clock?: Column;
  parts: Partial<Record<TimePart, Column>>;
  epoch?: Epoch;
  start?: StatedStart;
  /** How the clock, or else the hour, holds a time of day in one number. */
  packing?: Packing;
}

const PACKED_DIGITS = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?$/;
const SERIAL_DAYS = { from: 25_569, to: 73_050 };

export function findTimeSources(columns: Column[], sheet: Sheet): TimeSource[] {
  const parts = findParts(columns);
  const clocks = columns.filter(
    (column) => mostStamps(column, (stamp) => !stamp.date) && !isExtremeTimeName(column.name),
  );
  const sources = columns.flatMap((column): TimeSource[] => {
    const form = formOf(column);
    if (!form) return [];
    const isDayOnly = form === 'text' ? mostStamps(column, isMidnight) : isWholeDays(column, form);
    const distance = (other: Column) => Math.abs(other.at - column.at - 0.1);
    const [clock] = isDayOnly ? clocks.toSorted((a, b) => distance(a) - distance(b)) : [];
    const isClock = (other: Column) =>
      other !== column && (isPackedClock(other) || (form === 'serial' && isDayFraction(other)));
    const numericClock = isDayOnly ? columns.find(isClock) : undefined;
    const { hour, minute, second, millisecond } = parts;
    // Alone beside the time, "ms" is more likely what was measured.
    const hasFraction = clock || (form === 'text' && millisecond?.at === column.at + 1 && columns.length > 3);
    const finer =
      isDayOnly && !clock && !numericClock && hour
        ? { hour, minute, second, millisecond }
        : hasFraction
          ? { millisecond }
          : {};
    return [createSource(form, column, clock ?? numericClock, finer)];
  });
  if (parts.year && ((parts.month && parts.day) || parts.dayOfYear)) {
    const { year, month, day, dayOfYear, millisecond } = parts;
    const clock = parts.hour ? undefined : (clocks[0] ?? columns.find(isPackedClock));
    sources.push(createSource('parts', year, clock, parts.hour ? parts : { year, month, day, dayOfYear, millisecond }));
  }
  for (const column of sources.length > 0 ? [] : [...clocks, ...columns.filter(isElapsed)]) {
    const start = statedStart(column, sheet);
    if (start) return [{ form: 'relative', columns: [column], parts: {}, start }];
  }
  const scores = new Map(sources.map((source) => [source, scoreOf(source, sheet)]));
  return sources.sort((a, b) => (scores.get(b) ?? 0) - (scores.get(a) ?? 0));
}

/** The source for columns that a user named. A date column brings its time of day along, and the reverse. */
export function timeSourceOf(named: Column[], sources: TimeSource[]): TimeSource {
  const found = sources.find((source) => named.every((column) => source.columns.includes(column)));
  if (found) return found;
  const [date, clock] = mostStamps(named[0], (stamp) => !stamp.date) ? named.toReversed() : named;
  return createSource((date.kind === 'number' && numericForm(date)) || 'text', date, clock, {});
}

export function isSpareTime(column: Column): boolean {
  if (column.kind === 'time' || formOf(column)) return true;
  if (column.kind !== 'number') return false;
  const isPart = /^(year|month|day|hour|minute|weekday|day of (week|year)|doy|utc offset)$/.test(words(column.name));
  return isPart || isElapsed(column);
}

function isElapsed(column: Column): boolean {
  return (
    column.kind === 'number' &&
    isElapsedName(column.name) &&
    words(column.name) !== 'ts' &&
    isOrdered(numbersOf(column))
  );
}

function createSource(form: TimeForm, date: Column, clock: Column | undefined, parts: TimeSource['parts']): TimeSource {
  const used = [date, clock, ...Object.values(parts)].filter((column) => column !== undefined);
  const packed = clock ?? (parts.minute ? undefined : parts.hour);
  const epoch = form === 'epoch' ? (epochOf(date) ?? UNIX_EPOCH) : undefined;
  return { form, columns: [...new Set(used)], clock, parts, epoch, packing: packed && packingOf(packed) };
}

function formOf(column: Column): TimeForm | undefined {
  if (column.kind === 'time') return mostStamps(column, (stamp) => stamp.date !== null) ? 'text' : undefined;
  const form = column.kind === 'number' ? numericForm(column) : undefined;
  if (!form) return undefined;
  // An hour counter called "run time" passes through the range of serial dates.
  if (isTimeName(column.name) || (form !== 'serial' && mentionsTime(column.name))) return form;
  const isLeading = column.at === 0 || column.name === 'index' || column.name === `column_${column.at + 1}`;
  return form !== 'serial' && isLeading && column.labels.size > 1 && isOrdered(numbersOf(column)) ? form : undefined;
}

function numericForm(column: Column): TimeForm | undefined {
  const values = numbersOf(column);
  const most = (test: (value: number) => boolean) => values.filter(test).length > values.length * 0.6;
  if (most((value) => PACKED_DIGITS.test(String(value)))) return 'digits';
  if (epochOf(column) || (isTimeName(column.name) && most((value) => value >= 3e8 && value < 3e9))) return 'epoch';
  return most((value) => value >= SERIAL_DAYS.from && value < SERIAL_DAYS.to) && !countsSeconds(column, values)
    ? 'serial'
    : undefined;
}

function epochOf(column: Column): Epoch | undefined {
  const values = numbersOf(column);
  return EPOCHS.find((epoch) => values.filter(epoch.holds).length > values.length * 0.6);
}

/** `Time (s)` from a logger that has been on for half a day is no date. */
function countsSeconds(column: Column, values: number[]): boolean {
  const isWhole = values.every(Number.isInteger);
  return /\b(s|ms|sec|seconds|millis)\b/.test(words(column.name)) || (isWhole && !/dat|fecha/.test(words(column.name)));
}

export function numbersOf(column: Column): number[] {
  return column.samples.map((cell) => Number(String(cell).replace(',', '.')));
}

function isOrdered(values: number[]): boolean {
  const rises = values.filter((value, at) => value > values[at - 1]).length;
  const falls = values.filter((value, at) => value < values[at - 1]).length;
  return Math.min(rises, falls) <= (rises + falls) * 0.05;
}

export function mostStamps(column: Column, test: (stamp: Stamp) => boolean): boolean {
  if (column.kind !== 'time') return false;
  const stamps = column.samples.map((cell) => parseStamp(String(cell))).filter((stamp) => stamp !== null);
  return stamps.filter(test).length > stamps.length * 0.9;
}

function isMidnight(stamp: Stamp): boolean {
  return !stamp.clockMs;
}

function isWholeDays(column: Column, form: TimeForm): boolean {
  return form !== 'epoch' && numbersOf(column).every((value) => !(value % 1) && !(value >= 1e8));
}

function isDayFraction(column: Column): boolean {
  return column.kind === 'number' && isTimeName(column.name) && numbersOf(column).every((value) => !(value > 1));
}

function isPackedClock(column: Column): boolean {
  return (
    isTimeName(column.name) &&
    !/\b(m?s|sec|seconds|millis)\b/.test(words(column.name)) &&
    packingOf(column) !== undefined
  );
}

function findParts(columns: Column[]): TimeSource['parts'] {
  const parts: TimeSource['parts'] = {};
  const free = new Set(columns.filter((column) => column.kind === 'number'));
  // The order matters, because the first "MM" is the month and the second is the minute.
  for (const part of Object.keys(TIME_PARTS) as TimePart[]) {
    const column = [...free].find(({ name }) => TIME_PARTS[part].test(words(name)));
    if (!column?.integers || ((part === 'month' || part === 'dayOfYear') && !parts.year)) continue;
    parts[part] = column;
    free.delete(column);
  }
  return parts;
}

/** A time that changes from row to row beats a constant time. After that, a time with an offset beats a local time. */
function scoreOf({ form, columns }: TimeSource, { head }: Sheet): number {
  const [date] = columns;
  const times = new Set(head.rows.map((row) => columns.map((column) => row[column.at]).join()));
  const isAbsolute =
    form === 'epoch' ||
    /\b(utc|gmt)\b/.test(words(date.name)) ||
    mostStamps(date, (stamp) => !Number.isNaN(stamp.offsetMs));
  // A daily table stamps its rows with a midnight that is written out.
  const isDaily =
    isTimeName(date.name) && times.size === head.rows.length && mostStamps(date, ({ clockMs }) => clockMs === 0);
  const hasClock =
    columns.length > 1 || isDaily || (form === 'text' ? !mostStamps(date, isMidnight) : !isWholeDays(date, form));
  const isFilled = columns.some(({ counts }) => counts.time + counts.number >= head.rows.length / 2);
  const isNamed = form === 'text' || form === 'parts' || mentionsTime(date.name);
  const merits = [
    isFilled,
    isNamed,
    times.size > 1,
    !isExtremeTimeName(date.name),
    hasClock,
    !isSecondaryTimeName(date.name),
    isAbsolute,
  ];
  return merits.reduce((score, merit) => score * 2 + Number(merit), 0);
}
