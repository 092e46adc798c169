export { DAY_MS, formatDuration, HOUR_MS, MINUTE_MS, parseDuration, SECOND_MS } from './duration.ts';
export { floorTo, fromEpoch, isoTime, parseInstant, wallTime } from './instant.ts';
export { isTimeZone, localToUtc, utcToLocal } from './zone.ts';
