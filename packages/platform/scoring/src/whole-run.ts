import type { Contribution, Score } from '@portent/contracts';
import type { StoredRow } from '@portent/windows';
import type { AnomalyRun } from './run.ts';
import { isFlagged, type Scorer } from './scorer.ts';
import type { Shard } from './shards.ts';

export interface Scored {
  row: StoredRow;
  score: number;
  flag: boolean;
  threshold: number;
  granularity: Score['granularity'];
  contributors: Contribution[];
}

/** Carries out all steps of a run in this thread, as a backtest does. `unscored` counts the rows that the scorer left out. */
export async function scoreWholeRun(
  run: AnomalyRun,
  scorer: Scorer,
): Promise<{ scored: Scored[]; considered: number; unscored: number }> {
  const shards: Shard[] = [];
  const plan = await run.plan(scorer, (shard) => shards.push(shard));
  const result = { scored: [] as Scored[], considered: 0, unscored: 0 };
  for (const shard of shards) {
    const { rows, scores, considered, skipped } = await run.score(scorer, shard, plan);
    result.considered += considered.size;
    result.unscored += [...skipped.values()].filter((reason) => reason === scorer.skipReason).length;
    for (const one of scores) {
      const { at, score, threshold, granularity } = one;
      const contributors = JSON.parse(one.contributors);
      result.scored.push({ row: rows.row(at), score, flag: isFlagged(one), threshold, granularity, contributors });
    }
  }
  const explained = await run.explain(scorer, plan, async (count) =>
    result.scored
      .toSorted((a, b) => b.score - a.score)
      .slice(0, count)
      .map(({ row, flag }) => ({ entityId: row.entityId, flag })),
  );
  for (const scored of result.scored) {
    const contributors = explained.get(scored.row.entityId);
    if (contributors) scored.contributors = JSON.parse(contributors);
  }
  return result;
}
