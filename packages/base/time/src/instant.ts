import { HOUR_MS, MINUTE_MS } from './duration.ts';
import { localToUtc } from './zone.ts';

const ISO_8601 =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?)?(?: ?(Z|UTC)| ?([+-])(\d\d)(?::?(\d\d))?)?$/i;
const LAST_INSTANT_MS = Date.UTC(9999, 11, 31);

/**
 * Reads ISO 8601 text, or an epoch number, as UTC milliseconds. Text without an offset is in `zone`, as `toUtc` reads it.
 * Null for anything else, and for dates that the calendar lacks.
 */
export function parseInstant(value: unknown, zone = 'UTC', toUtc = localToUtc): number | null {
  if (typeof value === 'number') return parseCompact(String(value), zone, toUtc) ?? fromEpoch(value);
  if (typeof value !== 'string') return null;
  const usual = parseUsualForm(value);
  if (usual !== null) return usual;
  const text = value.trim();
  const parts = ISO_8601.exec(text);
  if (!parts)
    return parseCompact(text, zone, toUtc) ?? (/^\d{9,19}(\.\d+)?$/.test(text) ? fromEpoch(Number(text)) : null);

  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction, utc, sign, offsetHours, offsetMinutes] = parts;
  const milliseconds = fraction ? Number(fraction.padEnd(3, '0').slice(0, 3)) : 0;
  const localMs = wallTime(+year, +month, +day, +hour, +minute, +second, milliseconds);
  if (localMs === null || utc) return localMs;
  if (!sign) return toUtc(localMs, zone);
  const offsetMs = (Number(offsetHours) * 60 + Number(offsetMinutes ?? 0)) * MINUTE_MS;
  if (Number(offsetHours) > 23 || Number(offsetMinutes) > 59) return null;
  return sign === '+' ? localMs - offsetMs : localMs + offsetMs;
}

/** The nanoseconds, from 0 to 999,999, that `parseInstant` leaves out of a time. An epoch number is exact to a microsecond. */
export function nanosecondsOf(value: unknown): number {
  if (typeof value === 'string' && value.includes(':'))
    return value.length < 23 || (value.length === 24 && value.endsWith('Z'))
      ? 0
      : Number(/:\d\d[.,]\d{3}(\d{1,6})/.exec(value)?.[1].padEnd(6, '0') ?? 0);
  const epoch = Number(value);
  if (!(epoch >= 0) || (epoch < 1e14 && Number.isInteger(epoch))) return 0;
  return 1000 * (Math.round(epoch * (msInUnitOf(epoch) * 1000)) % 1000);
}

/** `2024-05-01T12:00:00Z`, with or without milliseconds, is nearly all that comes in, and is read without a pattern. */
function parseUsualForm(text: string): number | null {
  const hasFraction = text.length === 24 && text[19] === '.';
  if ((text.length !== 20 && !hasFraction) || text[text.length - 1] !== 'Z') return null;
  if (text[4] !== '-' || text[7] !== '-' || text[10] !== 'T' || text[13] !== ':' || text[16] !== ':') return null;
  const [year, month, day] = [digits(text, 0, 4), digits(text, 5, 7), digits(text, 8, 10)];
  const milliseconds = hasFraction ? digits(text, 20, 23) : 0;
  const timeMs = wallTime(
    year,
    month,
    day,
    digits(text, 11, 13),
    digits(text, 14, 16),
    digits(text, 17, 19),
    milliseconds,
  );
  return Number.isNaN(timeMs) ? null : timeMs;
}

/** `20240501`, `202405011200` or `20240501120000`. As epoch numbers these would lie in the 1970s or the 2600s. */
function parseCompact(text: string, zone: string, toUtc: typeof localToUtc): number | null {
  const parts = /^(19\d\d|20\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?$/.exec(text);
  if (!parts) return null;
  const [, year, month, day, hour = 0, minute = 0, second = 0] = parts;
  const localMs = wallTime(+year, +month, +day, +hour, +minute, +second, 0);
  return localMs === null ? null : toUtc(localMs, zone);
}

function digits(text: string, from: number, to: number): number {
  let value = 0;
  for (let at = from; at < to; at++) {
    const digit = text.charCodeAt(at) - 48;
    value = digit >= 0 && digit <= 9 ? 10 * value + digit : Number.NaN;
  }
  return value;
}

/** A date and time of day as if in UTC, or null when the calendar has no such moment. Months count from 1. */
export function wallTime(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  second: number,
  millisecond: number,
): number | null {
  if (year < 1000 || month < 1 || month > 12 || day < 1 || minute > 59 || second > 60) return null;
  if (hour > 24 || (hour === 24 && minute + second + millisecond > 0)) return null;
  if (day > 28 && day > new Date(Date.UTC(year, month, 0)).getUTCDate()) return null;
  return Date.UTC(year, month - 1, day, hour, minute, second, millisecond);
}

/** Epoch seconds, milliseconds, microseconds or nanoseconds, told apart by size; exact for times from 1974 on. */
export function fromEpoch(value: number): number | null {
  if (!(value >= 0)) return null;
  const timeMs = Math.round(value * msInUnitOf(value));
  return timeMs <= LAST_INSTANT_MS ? timeMs : null;
}

function msInUnitOf(epoch: number): number {
  return epoch < 1e11 ? 1000 : epoch < 1e14 ? 1 : epoch < 1e17 ? 1e-3 : 1e-6;
}

/** Bounds that no real time reaches, and that Postgres's bigint and JSON can both hold. */
export const BEFORE_ALL_MS = Number.MIN_SAFE_INTEGER;
export const AFTER_ALL_MS = Number.MAX_SAFE_INTEGER;

const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, '0'));
const MILLISECONDS = Array.from({ length: 1000 }, (_, value) => `.${String(value).padStart(3, '0')}Z`);
let hour = { startMs: Number.NaN, text: '' };

/** What `toISOString` gives, several times faster for times in order: the date is worked out once for each hour. */
export function isoTime(timeMs: number): string {
  const startMs = floorTo(Math.trunc(timeMs), HOUR_MS);
  if (startMs !== hour.startMs)
    hour = { startMs, text: new Date(startMs).toISOString().slice(0, -'00:00.000Z'.length) };
  const restMs = (Math.trunc(timeMs) - startMs) | 0;
  const [minutes, seconds] = [Math.floor(restMs / MINUTE_MS), Math.floor((restMs % MINUTE_MS) / 1000)];
  return `${hour.text}${TWO_DIGITS[minutes]}:${TWO_DIGITS[seconds]}${MILLISECONDS[restMs % 1000]}`;
}

/** The start of the epoch-aligned span of `sizeMs` that holds `timeMs`. */
export function floorTo(timeMs: number, sizeMs: number): number {
  return Math.floor(timeMs / sizeMs) * sizeMs;
}
