import type { AlertPolicy, Staleness } from '@portent/contracts';

const MAX_MARKS = 400;

/** At `atMs` of the wall clock, the watermark had closed the windows that end by `closedMs`. */
export interface Mark {
  closedMs: number;
  atMs: number;
}

/**
 * Work falls due by the watermark, and becomes overdue by the wall clock. Marks join the two. The first mark says since
 * when the oldest missing work has been due, and later marks replace it as a lagging service catches up. No mark
 * remains when nothing is missing.
 */
export function markOverdue(
  marks: Mark[],
  work: { missingDueMs: number; nextDue(afterMs: number): number },
  now: Mark,
): Mark[] {
  if (work.missingDueMs > now.closedMs) return [];
  const kept = marks.filter(({ closedMs }) => closedMs >= work.missingDueMs);
  const last = kept.at(-1);
  if (!last || work.nextDue(last.closedMs) <= now.closedMs) kept.push(now);
  return kept.length > MAX_MARKS ? kept.filter((_, index) => index % 2 === 0) : kept;
}

export function overdueMs(marks: Mark[], nowMs: number): number {
  return nowMs - (marks[0]?.atMs ?? nowMs);
}

export function stalenessOf(policy: AlertPolicy, missingForMs: number, paused: boolean): Staleness {
  if (missingForMs > policy.scores_expire_after) return 'expired';
  if (missingForMs > policy.fallback_after || paused) return 'fallback';
  return missingForMs >= policy.scores_delayed_after ? 'delayed' : 'fresh';
}
