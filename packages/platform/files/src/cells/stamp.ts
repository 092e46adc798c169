import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import { parseDate, type WrittenDate } from './date.ts';

/** A written date, time of day, or both. */
export interface Stamp {
  date: WrittenDate | null;
  /** Since midnight; NaN when the cell has only a date. */
  clockMs: number;
  /** NaN when the cell has none. */
  offsetMs: number;
  /** An abbreviation such as `IST`, which several zones share. */
  unknownZone?: string;
}

/** The text around the digits of the time of day. It rarely changes from row to row, so it is parsed once. */
interface Surround extends Omit<Stamp, 'clockMs'> {
  meridiem?: 'am' | 'pm';
}

/** A cell that has a clock such as `10:30:00.5` between `from` and `to`. */
interface Shape {
  cell: string;
  from: number;
  to: number;
  surround: Surround;
}

const MAX_STAMP_LENGTH = 80;
/** No span of two dated times is as short as this. */
const MAX_SINGLE_LENGTH = 29;
const MAX_CACHED_SURROUNDS = 10_000;
const CLOCK = /(?<!\d)(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,:](\d{1,9}))?)?(?!\d)/;
const MERIDIEM = /(?<!\p{L})([ap])\.? ?m(?!\p{L})\.?|(上午|午前|오전)|(下午|午後|오후)/iu;
const OFFSET = /^(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?(?![\d./-])(?: ?[A-Z]{3,5})?/;
/** Only abbreviations that have one common meaning. */
const ZONE_HOURS = new Map(
  Object.entries({
    ...{ Z: 0, z: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3, MSK: 3 },
    ...{ EST: -5, EDT: -4, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7, JST: 9, KST: 9, AEST: 10, AEDT: 11 },
  }),
);
const SERIAL_DATE_OF_1970 = 25_569;

const surrounds = new Map<string, Surround | null>();
let last = { before: '\n', after: '\n', surround: null as Surround | null };
let lastShape: Shape | undefined;
/** A column of dates repeats one cell all day. */
let lastDay: { cell: string; stamp: Stamp | null } = { cell: '', stamp: null };

export function parseStamp(cell: string): Readonly<Stamp> | null {
  if (cell.length > MAX_STAMP_LENGTH) return null;
  if (cell === lastDay.cell) return lastDay.stamp;
  const alike = lastShape && readAlike(cell, lastShape);
  if (alike) return alike;
  const text = !cell.includes(':')
    ? withColons(cell.trim())
    : cell.length > MAX_SINGLE_LENGTH
      ? startOfSpan(cell)
      : cell;
  const clock = CLOCK.exec(text);
  const surround = clock
    ? surroundOf(text.slice(0, clock.index), text.slice(clock.index + clock[0].length))
    : surroundOf(text, '');
  if (!surround) return null;
  const { date, offsetMs, unknownZone, meridiem } = surround;
  if (!clock) {
    lastDay = { cell, stamp: date && !meridiem ? { date, clockMs: NaN, offsetMs, unknownZone } : null };
    return lastDay.stamp;
  }

  if (text === cell && !meridiem && /^\d\d:\d\d:\d\d/.test(clock[0])) {
    lastShape = { cell, from: clock.index, to: clock.index + clock[0].length, surround };
  }
  let hour = +clock[1];
  const minute = +clock[2];
  const second = clock[3] ? +clock[3] : 0;
  if (meridiem && hour <= 12) hour = (hour % 12) + (meridiem === 'pm' ? 12 : 0);
  const fractionMs = clock[4] ? +(clock[4].length === 3 ? clock[4] : clock[4].padEnd(3, '0').slice(0, 3)) : 0;
  const clockMs = hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS + fractionMs;
  return minute > 59 || second > 60 || clockMs > DAY_MS ? null : { date, clockMs, offsetMs, unknownZone };
}

/**
 * Nearly every time differs from the previous time only in the digits of its time of day, and can be read without a
 * pattern.
 */
function readAlike(cell: string, { cell: model, from, to, surround }: Shape): Stamp | undefined {
  if (cell.length !== model.length) return undefined;
  for (let at = 0; at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    const expected = model.charCodeAt(at);
    if (code !== expected && !(at >= from && at < to && isDigit(code) && isDigit(expected))) return undefined;
  }
  const hour = digitsAt(cell, from, 2, to);
  const minute = digitsAt(cell, from + 3, 2, to);
  const second = digitsAt(cell, from + 6, 2, to);
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  const clockMs = hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS + digitsAt(cell, from + 9, 3, to);
  return { date: surround.date, clockMs, offsetMs: surround.offsetMs, unknownZone: surround.unknownZone };
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

/** Digits from `end` on count as zeros. */
function digitsAt(text: string, from: number, count: number, end: number): number {
  let value = 0;
  for (let at = from; at < from + count; at++) value = value * 10 + (at < end ? text.charCodeAt(at) - 48 : 0);
  return value;
}

/** A spreadsheet's count of days as a wall-clock time. A fraction of a day is seldom exact, so near seconds snap. */
export function fromSerialDate(days: number): number {
  const timeMs = (days - SERIAL_DATE_OF_1970) * DAY_MS;
  const wholeSecondMs = Math.round(timeMs / SECOND_MS) * SECOND_MS;
  const decimals = String(days).split('.')[1]?.length ?? 0;
  const roundingMs = Math.max(0.5, DAY_MS / 2 / 10 ** decimals);
  return Math.abs(timeMs - wholeSecondMs) <= roundingMs * 1.01 ? wholeSecondMs : Math.round(timeMs);
}

/** The offset that a piece of text such as `GMT+01:00` or `CEST` starts with, and the text after it. */
export function takeOffset(text: string): { offsetMs: number; rest: string } | undefined {
  const signed = OFFSET.exec(text);
  if (signed) {
    const [whole, sign, hours, minutes = '0'] = signed;
    if (+hours > 14 || +minutes > 59) return undefined;
    return {
      offsetMs: (sign === '-' ? -1 : 1) * (+hours * HOUR_MS + +minutes * MINUTE_MS),
      rest: text.slice(whole.length),
    };
  }
  const name = /^[A-Za-z]+/.exec(text)?.[0] ?? '';
  const hours = ZONE_HOURS.get(name);
  return hours === undefined ? undefined : { offsetMs: hours * HOUR_MS, rest: text.slice(name.length) };
}

/** Meters label a reading with its interval, as in `01.03.2024 10:00 - 01.03.2024 10:15`. */
function startOfSpan(text: string): string {
  return /^(.*\d:\d\d) [-–] \d.* \d\d?:\d\d/.exec(text)?.[1] ?? text;
}

/** Rewrites `20240131T103000`, `31.1.2024 10.30.00` and `2024-01-31_10-30-00` with an ordinary clock. */
function withColons(text: string): string {
  const match =
    /^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)?(\.\d+)?(Z|[+-]\d{4})?$/.exec(text) ??
    /^(\S{6,11})[T _]+(\d\d?)[.h-](\d\d)(?:[.-](\d\d))?([.,]\d+)?( ?[AP]M|Z)?$/.exec(text);
  if (!match) return text;
  const [, date, hour, minute, second = '00', fraction = '', suffix = ''] = match;
  return `${date} ${hour}:${minute}:${second}${fraction}${suffix}`;
}

function surroundOf(before: string, after: string): Surround | null {
  if (before === last.before && after === last.after) return last.surround;
  const key = `${before}\n${after}`;
  let surround = surrounds.get(key);
  if (surround === undefined) {
    if (surrounds.size >= MAX_CACHED_SURROUNDS) surrounds.clear();
    surround = parseSurround(before.normalize('NFKC'), after.normalize('NFKC'));
    surrounds.set(key, surround);
  }
  last = { before, after, surround };
  return surround;
}

function parseSurround(before: string, after: string): Surround | null {
  const marked = MERIDIEM.exec(`${before} ${after}`);
  const meridiem = marked ? (marked[1]?.toLowerCase() === 'p' || marked[3] ? 'pm' : 'am') : undefined;
  // A zone's long name may follow its offset in brackets, and adds nothing.
  const suffix = after
    .replace(MERIDIEM, '')
    .replace(/(?<=\d) ?[[(].*[\])]\s*$|\bUhr\b/, '')
    .trim();
  const offset = takeOffset(suffix);
  const unknownZone = offset ? undefined : /^[A-Z]{2,4}T\b/.exec(suffix)?.[0];
  const rest = `${before.replace(MERIDIEM, '')} ${offset?.rest ?? suffix.slice(unknownZone?.length ?? 0)}`.trim();
  const date = rest === '' ? null : parseDate(rest);
  return rest !== '' && !date ? null : { date, meridiem, offsetMs: offset?.offsetMs ?? NaN, unknownZone };
}
