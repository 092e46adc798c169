import { DAY_MS, floorTo, HOUR_MS, instantsOf, isTimeZone, localToUtc, MINUTE_MS, utcToLocal } from '@portent/time';
import { takeOffset } from '../cells/stamp.ts';

/** Clocks change on the quarter hour at the finest. */
const OFFSET_SPAN_MS = 15 * MINUTE_MS;
const IANA_NAME = /\b(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)\/[\w/-]+/;

/** The zone that a column name or a line of a preamble states, as in `Date Time, GMT+01:00`. */
export function zoneNamedIn(text: string): string | undefined {
  const named = IANA_NAME.exec(text)?.[0];
  if (named && isTimeZone(named)) return named;
  const spaced = text.replace(/(utc|gmt) ?/gi, (_, name: string) => ` ${name.toUpperCase()}`);
  for (const { index } of spaced.matchAll(/(?<![A-Za-z])[A-Z]{3,4}(?![A-Za-z])|(?<![\w:])[+-]\d\d:\d\d/g)) {
    const offsetMs = takeOffset(spaced.slice(index))?.offsetMs;
    if (offsetMs === undefined) continue;
    const clock = new Date(Math.abs(offsetMs)).toISOString().slice(11, 16);
    return offsetMs === 0 ? 'UTC' : `${offsetMs < 0 ? '-' : '+'}${clock}`;
  }
  return undefined;
}

/**
 * Converts local times to instants, for rows in file order. When clocks go back, an hour occurs twice. In a file that
 * runs in one `direction` (1 or -1; 0 for neither), a row's position tells which occurrence it is. `onSkipped` is
 * called for times that do not exist because clocks went forward.
 */
export function localClock(
  zone: string,
  direction: number,
  onSkipped: (localMs: number) => void,
): (localMs: number, series: string) => number {
  if (zone === 'UTC') return (localMs) => localMs;
  const previous = new Map<string, number>();
  let span = { startMs: NaN, offsetMs: 0, isRepeated: false };
  return (localMs, series) => {
    const startMs = floorTo(localMs, OFFSET_SPAN_MS);
    if (startMs !== span.startMs) {
      const utcMs = localToUtc(startMs, zone);
      if (instantsOf(startMs, zone).length === 0) onSkipped(localMs);
      span = { startMs, offsetMs: startMs - utcMs, isRepeated: utcToLocal(utcMs + HOUR_MS, zone) === startMs };
    }
    const earlierMs = localMs - span.offsetMs;
    if (!span.isRepeated || direction === 0) return earlierMs;
    const [firstMs, secondMs] = direction > 0 ? [earlierMs, earlierMs + HOUR_MS] : [earlierMs + HOUR_MS, earlierMs];
    const key = `${floorTo(localMs, DAY_MS)} ${series}`;
    const timeMs = (firstMs - (previous.get(key) ?? NaN)) * direction <= 0 ? secondMs : firstMs;
    previous.set(key, timeMs);
    return timeMs;
  };
}
