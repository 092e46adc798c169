import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';

/** The zone in which the browser reads the times that are typed into a form. */
export const BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const formats = new Map<string, Intl.DateTimeFormat>();

/** Formats a time with its zone, and with its year unless that is the current year. */
export function formatTime(time: string | number, timeZone: string): string {
  const date = new Date(time);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : 'numeric';
  const key = `${timeZone} ${year}`;
  const format =
    formats.get(key) ??
    new Intl.DateTimeFormat('en-GB', {
      year,
      month: 'short',
      day: 'numeric',
      hour: '2-digit',
      minute: '2-digit',
      second: '2-digit',
      timeZone,
      timeZoneName: 'short',
    });
  formats.set(key, format);
  return format.format(date);
}

const UNITS: [name: string, ms: number, fromMs: number][] = [
  ['y', 365 * DAY_MS, 730 * DAY_MS],
  ['d', DAY_MS, 2 * DAY_MS],
  ['h', HOUR_MS, 2 * HOUR_MS],
  ['min', MINUTE_MS, MINUTE_MS],
  ['s', SECOND_MS, 2 * SECOND_MS],
];

export function roughly(spanMs: number): string {
  const [name, unitMs] = UNITS.find(([, , fromMs]) => spanMs >= fromMs) ?? ['ms', 1];
  return `${Math.round(spanMs / unitMs)}\u00a0${name}`;
}

export function relative(timeMs: number, nowMs: number): string {
  const spanMs = Math.abs(nowMs - timeMs);
  if (spanMs < MINUTE_MS) return 'just now';
  return timeMs < nowMs ? `${roughly(spanMs)} ago` : `in ${roughly(spanMs)}`;
}
