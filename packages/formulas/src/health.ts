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
  /** The highest count of any field, or that of the whole entity. */
  read(track: number[], timeMs: number): number;
  /** After `read`: the count of each field. */
  counts(track: number[]): number[];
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
    read(track) {
      let highest = 0;
      for (let index = 0; index < width; index++) if (track[index] > highest) highest = track[index];
      return highest;
    },
    counts: (track) => track.slice(0, width),
  };
}

/** The track holds a time and a place in `fields` for each violation, so it is empty for a sound entity. */
function outOfRange(fields: number[], spanMs: number): HealthCheck {
  function counts(track: number[]): number[] {
    const found = fields.map(() => 0);
    for (let at = 1; at < track.length; at += 2) found[track[at]]++;
    return found;
  }
  return {
    blank: [],
    add(track, { raw, layout, times }, row) {
      if (raw.size === 0) return;
      for (let index = 0; index < fields.length; index++) {
        if (raw.has(row * layout.length + fields[index])) track.push(times[row], index);
      }
      if (track.length > 2 * MAX_REMEMBERED_VIOLATIONS) track.splice(0, track.length - 2 * MAX_REMEMBERED_VIOLATIONS);
    },
    read(track, timeMs) {
      while (track.length > 0 && track[0] < timeMs - spanMs) track.splice(0, 2);
      return track.length === 0 ? 0 : Math.max(...counts(track));
    },
    counts,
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
    read: (track, timeMs) => Math.max(0, Math.round(sum.read(track, timeMs) || 0)),
    counts: () => [],
  };
}
