// Look-backs over one field of one entity, each in a plain array of numbers, at amortised constant cost for a reading.
import { HOUR_MS } from '@portent/time';

const BUCKETS = 20;
/** Below this length it is cheaper to close the gap that evicted cells leave than to keep it. */
const SHORT = 256;

export interface LookBack {
  blank: number[];
  add(track: number[], timeMs: number, value: number): void;
  /** Over the values added so far that are no older than the span at `timeMs`. */
  read(track: number[], timeMs: number): number;
}

/** From an hour up, readings share cells of 5% of the span, which bounds the memory and rounds the start. */
function bucketMsOf(spanMs: number): number {
  return spanMs < HOUR_MS ? 1 : Math.floor(spanMs / BUCKETS);
}

const HEAD = 0;

/** The highest value (`sign` 1) or the lowest (-1), kept in a monotonic queue of [time, value]. */
export function extreme(spanMs: number, sign: 1 | -1): LookBack {
  const bucketMs = bucketMsOf(spanMs);
  const first = 1;

  function evict(track: number[], timeMs: number): void {
    let head = track[HEAD];
    while (head < track.length && track[head] + bucketMs <= timeMs - spanMs) head += 2;
    if (head > first && (track.length < SHORT || head > track.length / 2)) {
      track.copyWithin(first, head);
      track.length -= head - first;
      head = first;
    }
    track[HEAD] = head;
  }

  return {
    blank: [first],
    add(track, timeMs, value) {
      evict(track, timeMs);
      const cellMs = Math.floor(timeMs / bucketMs) * bucketMs;
      while (track.length > track[HEAD] && track[track.length - 1] * sign <= value * sign) {
        track.pop();
        track.pop();
      }
      if (track.length === track[HEAD] || track[track.length - 2] !== cellMs) track.push(cellMs, value);
    },
    read(track, timeMs) {
      evict(track, timeMs);
      return track[HEAD] < track.length ? track[track[HEAD] + 1] : Number.NaN;
    },
  };
}

// A queue made of two stacks, so that nothing is ever subtracted and no rounding error builds up. Cells are
// [time, count, sum, M2]. Each cell before SPLIT holds the total of itself and the later ones before SPLIT; the cells
// from SPLIT on hold their own readings, and their total is at BACK.
const SPLIT = 1;
const BACK = 2;
const FIRST_CELL = 5;
const CELL = 4;
const total = [0, 0, 0];

export function moments(spanMs: number, statistic: 'count' | 'sum' | 'mean' | 'std'): LookBack {
  const bucketMs = bucketMsOf(spanMs);

  function evict(track: number[], timeMs: number): void {
    let head = track[HEAD];
    while (head < track.length && track[head] + bucketMs <= timeMs - spanMs) {
      if (head === track[SPLIT]) turnBackToFront(track);
      head += CELL;
    }
    if (head > FIRST_CELL && (track.length < SHORT || head > track.length / 2)) {
      track.copyWithin(FIRST_CELL, head);
      track.length -= head - FIRST_CELL;
      track[SPLIT] -= head - FIRST_CELL;
      head = FIRST_CELL;
    }
    track[HEAD] = head;
  }

  return {
    blank: [FIRST_CELL, FIRST_CELL, 0, 0, 0],
    add(track, timeMs, value) {
      evict(track, timeMs);
      const cellMs = Math.floor(timeMs / bucketMs) * bucketMs;
      const last = track.length - CELL;
      if (last >= track[SPLIT] && track[last] === cellMs) merge(track, last + 1, 1, value, 0);
      else track.push(cellMs, 1, value, 0);
      merge(track, BACK, 1, value, 0);
    },
    read(track, timeMs) {
      evict(track, timeMs);
      const head = track[HEAD];
      total[0] = track[BACK];
      total[1] = track[BACK + 1];
      total[2] = track[BACK + 2];
      if (head < track[SPLIT]) merge(total, 0, track[head + 1], track[head + 2], track[head + 3]);
      const count = total[0];
      if (statistic === 'count') return count;
      if (count < (statistic === 'std' ? 2 : 1)) return Number.NaN;
      if (statistic === 'std') return Math.sqrt(total[2] / (count - 1));
      return statistic === 'sum' ? total[1] : total[1] / count;
    },
  };
}

function turnBackToFront(track: number[]): void {
  for (let cell = track.length - 2 * CELL; cell >= track[SPLIT]; cell -= CELL) {
    merge(track, cell + 1, track[cell + CELL + 1], track[cell + CELL + 2], track[cell + CELL + 3]);
  }
  track[SPLIT] = track.length;
  track.fill(0, BACK, FIRST_CELL);
}

/** Adds a count, sum and M2 to the three at `at`. */
function merge(into: number[], at: number, count: number, sum: number, m2: number): void {
  const had = into[at];
  const delta = had > 0 ? sum / count - into[at + 1] / had : 0;
  into[at] = had + count;
  into[at + 1] += sum;
  into[at + 2] += m2 + (delta * delta * had * count) / (had + count);
}
