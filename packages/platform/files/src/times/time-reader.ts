import { quote } from '@portent/errors';
import {
  DAY_MS,
  HOUR_MS,
  isoTime,
  localToUtc,
  MINUTE_MS,
  nanosecondsOf,
  parseInstant,
  SECOND_MS,
  wallTime,
} from '@portent/time';
import { fullYear } from '../cells/date.ts';
import { fromSerialDate, parseStamp, type Stamp } from '../cells/stamp.ts';
import { type FileContext, listed } from '../context.ts';
import { type Cell, type Row, textOf } from '../formats/grid.ts';
import type { Column } from '../layout/column.ts';
import type { Sheet } from '../layout/sheet.ts';
import { type DateOrder, spell } from '../options.ts';
import { settleDateOrder } from './date-order.ts';
import { UNIX_EPOCH } from './epochs.ts';
import { unpackClock } from './packed-clock.ts';
import { originOf, type StatedStart, sinceOrigin } from './stated-start.ts';
import type { TimeSource } from './time-source.ts';
import { localClock, zoneNamedIn } from './zone.ts';

const PART_MS = { hour: HOUR_MS, minute: MINUTE_MS, second: SECOND_MS, millisecond: 1 };
const MAX_TIME_MS = 2.5e14;
const LAST_SERIAL_DATE = 2_958_465;
/** Smaller numbers in a column of times are counts of something else, or a clock that was never set. */
const FIRST_EPOCH_SECONDS = 1e8;
const SUMMARY_LABEL = /^((grand |sub)?totals?|sum|summe|gesamt|average|mean|mittelwert|min(imum)?|max(imum)?):?$/i;
const FINER_DIGITS = /:\d\d[.,]\d{3}(\d{1,6})/;

/** UTC milliseconds, or NaN. `series` names the entity and sensor that the row belongs to. */
export type ReadTime = (row: Row, series: string) => number;

export interface TimeReader {
  /** The zone of times without an offset; undefined when the first rows all have one. */
  zone?: string;
  /** Each pass over the file needs its own reader, because a repeated hour is resolved from the preceding rows. */
  start(): ReadTime;
  /** The time as it is written. */
  text(row: Row): string;
  /** The row's time for ingest if it has digits beyond milliseconds, since those tell readings apart. */
  finerText(row: Row, timeMs: number): string | undefined;
}

/** A time as written, before any zone is applied. */
interface Written extends Pick<Stamp, 'offsetMs' | 'unknownZone'> {
  localMs: number;
}

export async function openTimeReader(
  source: TimeSource,
  sheet: Sheet,
  context: FileContext,
  streamZone?: string,
): Promise<TimeReader> {
  const order = source.form === 'text' ? await settleDateOrder(source, sheet, context) : 'ymd';
  const { options } = context;
  const flag = spell(options, 'timezone', 'ZONE');
  const stated = statedZone(source, sheet);
  const zone = options.timezone ?? stated ?? streamZone ?? 'UTC';
  const startParsing = () =>
    source.start
      ? relativeParser(source.start, source.columns[0], context, zone)
      : (row: Row, _series: string) => parseWritten(row, source, order);
  const text = (row: Row) =>
    source.columns
      .map((column) => textOf(row[column.at]))
      .join(' ')
      .trim();
  const parseHead = startParsing();
  const head = sheet.head.rows.map((row) => parseHead(row, ''));

  const unknownAt = head.findIndex((written) => written?.unknownZone);
  if (unknownAt >= 0 && !options.timezone && zone === 'UTC') {
    const found = `${quote(text(sheet.head.rows[unknownAt]))} names a zone by an abbreviation that is not unique`;
    throw context.errorAt(sheet.head.lines[unknownAt], `${found}. Pass ${flag}, such as Europe/London.`);
  }
  const isLocal = (source.start ? [source.start] : head).some((written) => written && Number.isNaN(written.offsetMs));
  if (streamZone === undefined || source.columns.length > 1 || formNote(source)) {
    context.note(`The time is in ${listed(source.columns.map((column) => column.name))}${formNote(source)}.`);
  }
  if (!isLocal && options.timezone)
    context.note(`The times fix their own zone, so ${spell(options, 'timezone', zone)} changes nothing.`);
  else if (isLocal && stated && stated !== zone)
    context.note(`The file says that its times are in ${stated}; read them in ${zone}, as asked.`);
  else if (isLocal && stated) context.note(`Times are in ${zone}, as the file says.`);
  else if (isLocal && !options.timezone && !streamZone)
    context.note(`Times have no zone, and were read as UTC. Pass ${flag} for another.`);

  const direction = directionOf(head.map((written) => written?.localMs ?? NaN));
  let hasSkipped = false;
  function noteSkipped(localMs: number): void {
    if (hasSkipped) return;
    hasSkipped = true;
    context.note(
      `The time ${isoTime(localMs).slice(0, 19)} does not exist in ${zone}, where clocks went forward. Such times were read as if ` +
        `they had not, and so fall on the next hour's. If the clock ignores summer time, pass ${flag} with its fixed offset.`,
    );
  }
  const hasFinerTimes = sheet.head.rows.some((row) => nanosecondsOf(text(row)) > 0 || FINER_DIGITS.test(text(row)));
  return {
    finerText(row, timeMs) {
      if (!hasFinerTimes) return undefined;
      const written = text(row);
      const digits = FINER_DIGITS.exec(written)?.[1].replace(/0+$/, '');
      if (digits) return isoTime(timeMs).replace('Z', `${digits}Z`);
      return nanosecondsOf(written) > 0 && parseInstant(written) === timeMs ? written : undefined;
    },
    zone: isLocal ? zone : undefined,
    text,
    start() {
      const parse = startParsing();
      const toUtc = localClock(zone, direction, noteSkipped);
      const dateAt = source.columns[0].at;
      let lastDate: Cell = '';
      return (row, series) => {
        // People write the date on the first row of each day only.
        const isDateLeftOut = source.clock !== undefined && row[dateAt] === '';
        if (!isDateLeftOut) lastDate = row[dateAt] ?? '';
        const written = parse(isDateLeftOut ? row.with(dateAt, lastDate) : row, series);
        if (!written) return NaN;
        return Number.isNaN(written.offsetMs) ? toUtc(written.localMs, series) : written.localMs - written.offsetMs;
      };
    },
  };
}

/** 1 when nearly all steps go forward, -1 when nearly all go back, and otherwise 0. */
function directionOf(timesMs: number[]): number {
  const forward = timesMs.filter((timeMs, at) => timeMs > timesMs[at - 1]).length;
  const back = timesMs.filter((timeMs, at) => timeMs < timesMs[at - 1]).length;
  return forward >= back * 3 ? 1 : back >= forward * 3 ? -1 : 0;
}

function formNote({ form, epoch, start }: TimeSource): string {
  if (start)
    return `, ${start.isElapsed ? 'counted from' : 'starting on'} ${quote(start.text)}${start.isGiven ? '' : ' above the table'}`;
  if (epoch) return `, as ${epoch.name}`;
  return form === 'serial' ? ", as a spreadsheet's count of days" : '';
}

function relativeParser(start: StatedStart, column: Column, context: FileContext, zone: string) {
  const originMs = originOf(start, context);
  const since = sinceOrigin(start);
  // Elapsed time does not jump when clocks change, so the offset of the start holds throughout.
  const isFixed = start.isElapsed && Number.isNaN(start.offsetMs);
  const offsetMs = isFixed ? originMs - localToUtc(originMs, zone) : start.offsetMs;
  return (row: Row, series: string): Written | undefined => {
    // A row of totals has no date, but it may well have a number in the column that counts.
    if (SUMMARY_LABEL.test(textOf(row[0]))) return undefined;
    const localMs = originMs + since(row[column.at] ?? '', series);
    return Math.abs(localMs) < MAX_TIME_MS ? { localMs, offsetMs, unknownZone: start.unknownZone } : undefined;
  };
}

function statedZone(source: TimeSource, sheet: Sheet): string | undefined {
  const headings = source.columns.flatMap((column) => [column.name, sheet.units[column.at] ?? '']);
  const remarks = sheet.preamble.filter((line) => /time ?zone|zeitzone|utc offset|times? (are|is|in) /i.test(line));
  return [...headings, ...remarks].map(zoneNamedIn).find(Boolean);
}

function parseWritten(row: Row, source: TimeSource, order: DateOrder): Written | undefined {
  const written = parseDatePart(row, source, order);
  if (!written || source.columns.length === 1) return written;
  if (source.clock) {
    const cell = row[source.clock.at] ?? '';
    const stamp = parseStamp(String(cell));
    if (source.packing) written.localMs += unpackClock(toNumber(cell), source.packing);
    else if (stamp) written.localMs += stamp.clockMs;
    else
      written.localMs += source.form === 'serial' ? Math.round((toNumber(cell) * DAY_MS) / SECOND_MS) * SECOND_MS : NaN;
    if (stamp && !Number.isNaN(stamp.offsetMs)) written.offsetMs = stamp.offsetMs;
    written.unknownZone ??= stamp?.unknownZone;
  }
  for (const part of ['hour', 'minute', 'second', 'millisecond'] as const) {
    const column = source.parts[part];
    if (!column) continue;
    const amount = toNumber(row[column.at]);
    written.localMs += part === 'hour' && source.packing ? unpackClock(amount, source.packing) : amount * PART_MS[part];
  }
  return Math.abs(written.localMs) < MAX_TIME_MS ? written : undefined;
}

function parseDatePart(
  row: Row,
  { form, columns, parts, epoch = UNIX_EPOCH }: TimeSource,
  order: DateOrder,
): Written | undefined {
  const cell = row[columns[0].at] ?? '';
  if (form === 'parts') {
    const part = (column: Column | undefined) => toNumber(column && row[column.at]);
    const [month, day, laterDays] =
      parts.month && parts.day ? [part(parts.month), part(parts.day), 0] : [1, 1, part(parts.dayOfYear) - 1];
    const dayMs = wallTime(fullYear(part(parts.year)), month, day, 0, 0, 0, 0);
    return dayMs !== null && laterDays >= 0 && laterDays < 366
      ? { localMs: dayMs + laterDays * DAY_MS, offsetMs: NaN }
      : undefined;
  }
  // A column may mix text and numbers, as after a spreadsheet has converted the cells that it understood.
  const stamp = form === 'epoch' && !Number.isNaN(Number(cell)) ? null : parseStamp(String(cell));
  if (stamp) {
    const localMs = (stamp.date?.[order] ?? NaN) + (stamp.clockMs || 0);
    return Number.isNaN(localMs) ? undefined : { localMs, offsetMs: stamp.offsetMs, unknownZone: stamp.unknownZone };
  }
  const value = toNumber(cell);
  if (form === 'serial')
    return value > 1 && value < LAST_SERIAL_DATE ? { localMs: fromSerialDate(value), offsetMs: NaN } : undefined;
  const isEpoch = form !== 'digits' && value >= FIRST_EPOCH_SECONDS && !isRounded(cell);
  const localMs = isEpoch ? epoch.toMs(value) : null;
  return localMs === null ? undefined : { localMs, offsetMs: 0 };
}

/** A spreadsheet saves epoch milliseconds as `1.70001E+12`, which has lost the time of day. */
export function isRounded(cell: Cell): boolean {
  return typeof cell === 'string' && /^\d([.,]\d{1,6})?E\+\d\d$/.test(cell);
}

function toNumber(cell: Cell | undefined): number {
  if (typeof cell === 'number') return cell;
  return cell === undefined || cell.trim() === '' ? NaN : Number(cell.replace(',', '.'));
}
