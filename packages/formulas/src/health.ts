// Look-backs on the health of an entity's sensors and link. Each watches all its fields in one track, since a rule and
// a track for every sensor would multiply the state of a large fleet.
import type { Frame } from '@portent/frames';
import type { ReadingInput } from '@portent/project';
import { moments } from './look-backs.ts';

/** One long silence is an outage, not a flaky link, so it counts as this many readings at most. */
const MAX_MISSED_AT_ONCE = 10;
const MAX_REMEMBERED_VIOLATIONS = 256;

export interface HealthCheck {
  blank: number[];
  /** `elapsedMs` is the time since the entity's reading before, or NaN. */
  add(track: number[], frame: Frame, row: number, elapsedMs: number): void;
  /** A count for each of the fields, or a single one for the whole entity. */
  counts(track: number[], timeMs: number): number[];
}

export function healthCheck(input: ReadingInput & { kind: 'health' }, intervalMs = Number.NaN): HealthCheck {
  if (input.check === 'repeats') return repeats(input.fields);
  return input.check === 'missed' ? missed(input.spanMs, intervalMs) : outOfRange(input.fields, input.spanMs);
}

/** The track holds each field's count of repeats, then each field's last value. */
function repeats(fields: number[]): HealthCheck {
  const width = fields.length;
  return {
    blank: [...fields.map(() => 0), ...fields.map(() => Number.NaN)],
    add(track, { values, layout }, row) {
      for (let index = 0; index < width; index++) {
        const value = values[row * layout.length + fields[index]];
        if (Number.isNaN(value)) continue;
        track[index] = value === track[width + index] ? track[index] + 1 : 0;
        track[width + index] = value;
      }
    },
    counts: (track) => track.slice(0, width),
  };
}

const NONE = [0];

/** The track holds a time and a place in `fields` for each violation, so it is empty for a sound entity. */
function outOfRange(fields: number[], spanMs: number): HealthCheck {
  return {
    blank: [],
    add(track, { raw, layout, times }, row) {
      if (raw.size === 0) return;
      for (let index = 0; index < fields.length; index++) {
        if (raw.has(row * layout.length + fields[index])) track.push(times[row], index);
      }
      if (track.length > 2 * MAX_REMEMBERED_VIOLATIONS) track.splice(0, track.length - 2 * MAX_REMEMBERED_VIOLATIONS);
    },
    counts(track, timeMs) {
      while (track.length > 0 && track[0] < timeMs - spanMs) track.splice(0, 2);
      if (track.length === 0) return NONE;
      const counts = fields.map(() => 0);
      for (let at = 1; at < track.length; at += 2) counts[track[at]]++;
      return counts;
    },
  };
}

/** An early reading makes up for a late one, so jitter is not loss. */
function missed(spanMs: number, intervalMs: number): HealthCheck {
  const sum = moments(spanMs, 'sum');
  return {
    blank: sum.blank,
    add(track, { times }, row, elapsedMs) {
      const lost = Math.min(MAX_MISSED_AT_ONCE, elapsedMs / intervalMs - 1);
      if (lost) sum.add(track, times[row], lost);
    },
    counts: (track, timeMs) => [Math.max(0, Math.round(sum.read(track, timeMs) || 0))],
  };
}
