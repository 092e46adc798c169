// Chooses which due times of a schedule get a run when the watermark has passed several.
import type { Schedule } from '@portent/project';
import { MINUTE_MS } from '@portent/time';

/**
 * More due times than this between two windows mean that the watermark has leapt, as from an old recording to the
 * present.
 */
const MAX_QUIET_RUNS = 100;

/** The last due time in `(afterMs, throughMs]`, which must exist. */
export function lastDue(schedule: Schedule, afterMs: number, throughMs: number): number {
  let spanMs = MINUTE_MS;
  while (throughMs - spanMs > afterMs && schedule.next(throughMs - spanMs) > throughMs) spanMs *= 2;
  let dueMs = schedule.next(Math.max(afterMs, throughMs - spanMs));
  for (let nextMs = dueMs; nextMs <= throughMs; nextMs = schedule.next(dueMs)) dueMs = nextMs;
  return dueMs;
}

/**
 * On a watermark every due run takes place, so that the speed of sending changes no run. `quietUntilMs` is the end of
 * the next window.
 */
export function nextDueInStream(schedule: Schedule, afterMs: number, quietUntilMs: number): number {
  let dueMs = afterMs;
  for (let count = 0; count <= MAX_QUIET_RUNS; count++) {
    dueMs = schedule.next(dueMs);
    if (dueMs > quietUntilMs) return schedule.next(afterMs);
  }
  return lastDue(schedule, afterMs, quietUntilMs);
}
