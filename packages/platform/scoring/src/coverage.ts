import { forEachYielding, sum } from '@portent/collections';
import type { Run } from '@portent/contracts';
import type { Exclusion, Model } from '@portent/project';
import { ratio } from './accuracy.ts';
import type { Outcome } from './run.ts';

/** Accounts for each of `entityIds`: it was scored, or is skipped for one reason. */
export async function accountFor(
  model: Model,
  { scored, considered, skipped }: Outcome,
  entityIds: string[],
  excluded: Exclusion,
): Promise<Pick<Run, 'skipped' | 'coverage'>> {
  const counts = { ...skipped };
  await forEachYielding(entityIds, (entityId) => {
    if (considered.has(entityId)) return;
    const reason = excluded(entityId) ?? 'stale';
    counts[reason] = (counts[reason] ?? 0) + 1;
  });
  return {
    skipped: Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0)),
    coverage: ratio(scored.length, scored.length + sum(Object.values(uncovered(model, counts)))),
  };
}

/** The skipped entities that should have had a score. Where a stream has no `interval`, silence is no gap. */
export function uncovered({ view }: Model, skipped: Run['skipped']): Run['skipped'] {
  const reasons = ['incomplete', 'missing_input', ...(view.stream.intervalMs ? ['stale'] : [])];
  return Object.fromEntries(Object.entries(skipped).filter(([reason]) => reasons.includes(reason)));
}
