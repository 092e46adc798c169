// Instruments often write the date once, above the table, and then only a clock or the time gone by.
import { quote } from '@portent/errors';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import { parseStamp, type Stamp } from '../cells/stamp.ts';
import { unitInName } from '../cells/units.ts';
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
const UNITS_MS: [RegExp, number][] = [
  [/\b(ms|msec|millis|milliseconds?)\b/, 1],
  [/\b(s|secs?|seconds?)\b/, SECOND_MS],
  [/\b(mins?|minutes?)\b/, MINUTE_MS],
  [/\b(h|hrs?|hours?)\b/, HOUR_MS],
];

export interface StatedStart extends Stamp {
  text: string;
  /** What one unit of the column is worth; undefined when the column holds a clock. */
  unitMs?: number;
  /** False when the column holds the time of day, and only the date is taken from above. */
  isElapsed: boolean;
}

/** The start that the lines above the table give for a column of clocks or of elapsed time. */
export function statedStart(column: Column, sheet: Sheet): StatedStart | undefined {
  const stated = sheet.preamble.flatMap((line) => {
    const [, label = '', text = ''] = LABELLED.exec(line) ?? [];
    const stamp = START_LABEL.test(words(label)) ? parseStamp(text.replace(/^[\s,]+/, '').replaceAll(', ', ' ')) : null;
    return stamp ? [{ ...stamp, text }] : [];
  });
  const dated = stated.find(({ date }) => date);
  if (!dated) return undefined;
  const clockMs = [dated, ...stated].find((stamp) => !Number.isNaN(stamp.clockMs))?.clockMs ?? NaN;
  const start = { ...dated, clockMs };
  if (column.kind === 'time') {
    const firstMs = parseStamp(textOf(column.samples[0]))?.clockMs ?? NaN;
    const isElapsed = firstMs < clockMs - MINUTE_MS && (firstMs < MINUTE_MS || /elapsed|relative/i.test(column.name));
    // "12:34.5" is minutes and seconds, and gives no stamp.
    return Number.isNaN(firstMs) ? undefined : { ...start, isElapsed };
  }
  const unit = words(`${sheet.units[column.at] ?? ''} ${unitInName(column.name) ?? column.name}`);
  const unitMs = UNITS_MS.find(([pattern]) => pattern.test(unit))?.[1];
  return unitMs === undefined || Number.isNaN(clockMs) ? undefined : { ...start, unitMs, isElapsed: true };
}

/** The wall-clock time from which the column counts. One date gives no steps to settle its order by. */
export function originOf({ date, text, clockMs, isElapsed }: StatedStart, context: FileContext): number {
  const { options } = context;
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
export function sinceOrigin({ unitMs }: StatedStart): (cell: Cell) => number {
  if (unitMs !== undefined) return (cell) => Math.round(Number(textOf(cell).replace(',', '.') || NaN) * unitMs);
  let days = 0;
  let lastMs = 0;
  return (cell) => {
    const clockMs = parseStamp(textOf(cell))?.clockMs ?? NaN;
    if (Number.isNaN(clockMs)) return NaN;
    if (clockMs < lastMs - DAY_MS / 2) days++;
    lastMs = clockMs;
    return days * DAY_MS + clockMs;
  };
}
