import { sum } from '@portent/collections';
import type { Run } from '@portent/contracts';
import type { Exclusion, Model } from '@portent/project';
import { ratio } from './accuracy.ts';
import type { Outcome } from './run.ts';

/** The reason of each of `entityIds` that got no score. */
export function skippedOf(
  { considered, skipped }: Outcome,
  entityIds: string[],
  excluded: Exclusion,
): Map<string, string> {
  const reasons = new Map(skipped);
  for (const entityId of entityIds) if (!considered.has(entityId)) reasons.set(entityId, excluded(entityId) ?? 'stale');
  return reasons;
}

export function coverageOf(model: Model, scored: number, skipped: Run['skipped']): Run['coverage'] {
  return ratio(scored, scored + sum(Object.values(uncovered(model, skipped))));
}

/** The skipped entities that should have had a score. Where a stream has no `interval`, silence is no gap. */
export function uncovered({ view }: Model, skipped: Run['skipped']): Run['skipped'] {
  const reasons = ['incomplete', 'missing_input', ...(view.stream.intervalMs ? ['stale'] : [])];
  return Object.fromEntries(Object.entries(skipped).filter(([reason]) => reasons.includes(reason)));
}
