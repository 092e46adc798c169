// Which of a schedule's due times get a run when its clock has passed several.
import type { Schedule } from '@portent/project';
import { MINUTE_MS } from '@portent/time';

/** With more due times than this between two windows, the clock has leapt, as from an old recording to the present. */
const MAX_QUIET_RUNS = 100;

/** The last that is after `afterMs` and not after `throughMs`. There must be one. */
export function lastDue(schedule: Schedule, afterMs: number, throughMs: number): number {
  let spanMs = MINUTE_MS;
  while (throughMs - spanMs > afterMs && schedule.next(throughMs - spanMs) > throughMs) spanMs *= 2;
  let dueMs = schedule.next(Math.max(afterMs, throughMs - spanMs));
  for (let nextMs = dueMs; nextMs <= throughMs; nextMs = schedule.next(dueMs)) dueMs = nextMs;
  return dueMs;
}

/** By a stream's clock every run takes place, so that the speed of sending changes none. `quietUntilMs` ends the next window. */
export function nextDueInStream(schedule: Schedule, afterMs: number, quietUntilMs: number): number {
  let dueMs = afterMs;
  for (let count = 0; count <= MAX_QUIET_RUNS; count++) {
    dueMs = schedule.next(dueMs);
    if (dueMs > quietUntilMs) return schedule.next(afterMs);
  }
  return lastDue(schedule, afterMs, quietUntilMs);
}
