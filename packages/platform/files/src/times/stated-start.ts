// Instruments often write the date once, above the table, and then only a clock or the time gone by.
import { quote } from '@portent/errors';
import { unitInName } from '@portent/text/cells';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import { parseStamp, type Stamp } from '../cells/stamp.ts';
import type { FileContext } from '../context.ts';
import { type Cell, textOf } from '../formats/grid.ts';
import type { Column } from '../layout/column.ts';
import { words } from '../layout/names.ts';
import type { Sheet } from '../layout/sheet.ts';
import { DATE_ORDERS, spell } from '../options.ts';
import { byConvention } from './date-convention.ts';

/** Matches the label of the start date, but not that of an export, print or calibration date. */
const START_LABEL = /^(date|datum|time|zeit|date time)$|\b(start\w*|begin\w*|trigger\w*|acquisition|recorded)\b/;
const LABELLED = /^([^\d:=,]{1,40})[:=,\s]+(\d.*)$/;
/** A clock that falls back by no more than this has been set, or has left summer time. */
const CLOCK_SLACK_MS = 2 * HOUR_MS;
const UNITS_MS: [RegExp, number][] = [
  [/\b(ms|msec|millis|milliseconds?)\b/, 1],
  [/\b(s|secs?|seconds?)\b/, SECOND_MS],
  [/\b(mins?|minutes?)\b/, MINUTE_MS],
  [/\b(h|hrs?|hours?)\b/, HOUR_MS],
  [/\b(d|days?)\b/, DAY_MS],
];

export interface StatedStart extends Stamp {
  text: string;
  /** Set when the options give the start, and the file does not. */
  isGiven?: boolean;
  /** What one unit of the column is worth; undefined when the column holds a clock. */
  unitMs?: number;
  /** The column's value at the start. Without it, that is zero. */
  firstValue?: number;
  /** Set when no column counts, and each row of an entity is one unit after the row before. */
  countsRows?: boolean;
  /** False when the column holds the time of day, and only the date is taken from above. */
  isElapsed: boolean;
}

/** The start that the lines above the table give for a column of clocks or of elapsed time. */
export function statedStart(column: Column, sheet: Sheet): StatedStart | undefined {
  const stated = sheet.preamble.flatMap((line) => {
    const [, label = '', cells = ''] = LABELLED.exec(line) ?? [];
    // A header may repeat the start for each channel.
    const text = [...new Set(cells.split(', '))].join(' ');
    const stamp = START_LABEL.test(words(label)) ? parseStamp(text) : null;
    return stamp ? [{ ...stamp, text }] : [];
  });
  // LabVIEW's first block says when the file was made, and its last when the samples start.
  const isLabView = sheet.preamble.some((line) => line.includes('End_of_Header'));
  if (isLabView) stated.reverse();
  const dated = stated.find(({ date }) => date);
  if (!dated) return undefined;
  const timed = [dated, ...stated].find((stamp) => !Number.isNaN(stamp.clockMs));
  const start = {
    ...dated,
    clockMs: timed?.clockMs ?? NaN,
    text: [...new Set([dated.text, timed?.text])].join(' ').trim(),
  };
  if (column.kind === 'time') return clockStart(column, start);
  const unitMs = unitMsOf(column, sheet) ?? (isLabView ? SECOND_MS : undefined);
  return unitMs === undefined || !timed ? undefined : { ...start, unitMs, isElapsed: true };
}

/** A column of clock times holds the time of day, unless it starts near zero or is named as elapsed. */
export function clockStart(column: Column, start: Stamp & { text: string }): StatedStart | undefined {
  const firstMs = parseStamp(textOf(column.samples[0]))?.clockMs ?? NaN;
  const isElapsed =
    firstMs < start.clockMs - MINUTE_MS && (firstMs < MINUTE_MS || /elapsed|relative/i.test(column.name));
  // "12:34.5" is minutes and seconds, and gives no stamp.
  return Number.isNaN(firstMs) ? undefined : { ...start, isElapsed };
}

/** The unit of a column of elapsed time, if its name or the row of units gives one. */
export function unitMsOf(column: Column, sheet: Sheet): number | undefined {
  const unit = words(`${sheet.units[column.at] ?? ''} ${unitInName(column.name) ?? column.name}`);
  return UNITS_MS.find(([pattern]) => pattern.test(unit))?.[1];
}

/** The wall-clock time from which the column counts. One date gives no steps to settle its order by. */
export function originOf({ date, text, clockMs, isElapsed, isGiven }: StatedStart, context: FileContext): number {
  const { options } = context;
  if (isGiven) return (date?.ymd ?? NaN) + (isElapsed ? clockMs : 0);
  const allowed = date?.separator && options.dateOrder ? [options.dateOrder] : DATE_ORDERS;
  const possible = allowed.filter((order) => date && !Number.isNaN(date[order]));
  const midnights = new Set(byConvention(possible, date?.separator ?? '').map((order) => date?.[order] ?? NaN));
  if (midnights.size !== 1) {
    const flags = `${spell(options, 'dateOrder', 'dmy')} or ${spell(options, 'dateOrder', 'mdy')}`;
    throw context.error(`The date in ${quote(text)}, above the table, is ambiguous. Pass ${flags}.`);
  }
  return [...midnights][0] + (isElapsed ? clockMs : 0);
}

/** Reads the column's cells, in file order, as milliseconds from the origin. A clock that falls back has passed midnight. */
export function sinceOrigin({
  unitMs,
  firstValue = 0,
  countsRows,
}: StatedStart): (cell: Cell, series: string) => number {
  /** For each series: its count of rows, or its last time. */
  const last = new Map<string, number>();
  return (cell, series) => {
    if (unitMs !== undefined) {
      if (countsRows) last.set(series, (last.get(series) ?? -1) + 1);
      const count = last.get(series) ?? Number(textOf(cell).replace(',', '.') || NaN) - firstValue;
      return Math.round(count * unitMs);
    }
    const clockMs = parseStamp(textOf(cell))?.clockMs ?? beyondADay(textOf(cell));
    if (Number.isNaN(clockMs)) return NaN;
    const lastMs = last.get(series) ?? clockMs;
    const sinceMs = clockMs + DAY_MS * Math.max(0, Math.ceil((lastMs - clockMs - CLOCK_SLACK_MS) / DAY_MS));
    last.set(series, sinceMs);
    return sinceMs;
  };
}

/** Elapsed time such as `25:30:00`. */
function beyondADay(text: string): number {
  const [, hours, minutes, seconds = '0'] = /^(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?$/.exec(text) ?? [];
  return (
    Number(hours) * HOUR_MS + Number(minutes) * MINUTE_MS + Math.round(Number(seconds.replace(',', '.')) * SECOND_MS)
  );
}
