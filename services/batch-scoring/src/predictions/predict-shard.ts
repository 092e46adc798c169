import { groupBy } from '@portent/collections';
import type { Run } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import type { EntityInputs, VersionRun } from '@portent/prediction';
import { armOf, failedResult, numberOf, type StoredExperiment, type Trial } from '@portent/prediction';
import type { ShardResult } from '../runs/run-kind.ts';
import { skippedTotals } from '../runs/totals.ts';
import { type Latest, type NewPrediction, predictionIdOf, type Series } from './series.ts';

const WHY_EXCLUDED = { retired: 'it is retired', filtered: 'it no longer meets "where"' };

export type Experiment = StoredExperiment & { shares: number[] };

export interface Setting {
  series: Series;
  runId: string;
  number: number;
  inputs: EntityInputs;
  released: number;
  /** The release, and the arms of the experiment. */
  versions: ReadonlyMap<number, VersionRun>;
  experiment?: Experiment;
  scoresAll: boolean;
}

export interface Totals extends Pick<Run, 'scored' | 'flagged' | 'skipped' | 'skipped_ids'> {
  entities: number;
  eligible: number;
  unchanged: number;
  /** New predictions, and withdrawals. */
  rows: number;
  /** By version: the entities that it answered for, and why it failed on one. */
  answered: Record<number, number>;
  errors: Record<number, string>;
}

export interface Deferred {
  latest: Latest;
  trials: Trial[];
}

export async function predictShard(
  transaction: Transaction,
  { series, runId, number, inputs, released, versions, experiment, scoresAll }: Setting,
  entityIds: string[],
): Promise<ShardResult<Totals, Deferred>> {
  const standing = await series.digestsOf(transaction, entityIds);
  const counts = { entities: entityIds.length, scored: 0, unchanged: 0, flagged: 0 };
  const details: Pick<Totals, 'answered' | 'errors'> = { answered: {}, errors: {} };
  const skipped = new Map<string, string>();
  const predictions: NewPrediction[] = [];
  const trials: Trial[] = [];
  const skip = (entityId: string, version: number, reason: string, why: string) => {
    skipped.set(entityId, reason);
    if (standing.has(entityId)) predictions.push({ entityId, result: failedResult(version, why), digest: null });
  };

  const eligible = (await inputs.exclusionsOf(entityIds)).flatMap((reason, at) => {
    const entityId = entityIds[at];
    if (reason) skip(entityId, released, reason, WHY_EXCLUDED[reason]);
    return reason ? [] : [{ entityId, arm: experiment && armOf(experiment, experiment.shares, entityId) }];
  });
  // Every entity needs a trial when an experiment starts, and a bandit needs each of its draws to count.
  const salt = experiment?.design.kind === 'bandit' ? runId : String(experiment?.experiment_id ?? '');
  for (const [version, some] of groupBy(eligible, ({ arm }) => arm?.version ?? released)) {
    const ids = some.map(({ entityId }) => entityId);
    const verdicts = await (versions.get(version) as VersionRun).evaluate(ids, scoresAll ? undefined : standing, salt);
    for (const [at, verdict] of verdicts.entries()) {
      const { entityId, arm } = some[at];
      if (verdict.kind === 'skipped') {
        skip(entityId, version, verdict.reason, verdict.why);
        if (verdict.reason === 'model_error' || verdict.reason === 'unfit_input') details.errors[version] = verdict.why;
        continue;
      }
      details.answered[version] = (details.answered[version] ?? 0) + 1;
      counts[verdict.kind]++;
      if (verdict.kind === 'unchanged') continue;
      const { result, digest } = verdict;
      predictions.push({ entityId, result, digest });
      if (result.qualifiers?.band === 'HIGH') counts.flagged++;
      if (arm)
        trials.push({ ...arm, prediction_id: predictionIdOf(runId, entityId), prediction: numberOf(result.outcome) });
    }
  }
  const totals = {
    ...counts,
    ...details,
    ...skippedTotals(skipped),
    eligible: eligible.length,
    rows: predictions.length,
  };
  if (predictions.length === 0) return { totals };
  return { totals, deferred: { latest: await series.add(transaction, number, predictions), trials } };
}
