import type { Maintenance } from '@portent/project';

/** The time of a recurring window that is under way, else its next. Undefined once the last has ended. */
export function occurrenceOf(
  { schedule, durationMs, untilMs }: Maintenance,
  nowMs: number,
): { starts_ms: number; ends_ms: number } | undefined {
  const starts_ms = schedule.next(nowMs - durationMs);
  const ends_ms = Math.min(starts_ms + durationMs, untilMs);
  return ends_ms > Math.max(nowMs, starts_ms) ? { starts_ms, ends_ms } : undefined;
}
