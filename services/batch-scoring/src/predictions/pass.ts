// One attempt at a run: every entity in turn, into the run's transaction.

import { chunksOf, groupBy } from '@portent/collections';
import type { Run } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import { ModelFailure } from '@portent/inference';
import { armOf, failedResult, insertTrials, numberOf, type StoredExperiment, type Trial } from '@portent/prediction';
import { ratio } from '@portent/scoring';
import type { EntityInputs } from './entity-inputs.ts';
import { type NewPrediction, predictionIdOf, type Series } from './series.ts';
import type { VersionRun } from './version-run.ts';

const ENTITIES_AT_ONCE = 2000;
const WHY_EXCLUDED = { retired: 'it is retired', filtered: 'it no longer meets "where"' };

export interface Plan {
  series: Series;
  runId: string;
  number: number;
  inputs: EntityInputs;
  released: number;
  /** The release, and the arms of the experiment. */
  versions: ReadonlyMap<number, VersionRun>;
  experiment?: StoredExperiment & { shares: number[] };
  scoresAll: boolean;
  stopping: AbortSignal;
}

export type PredictionCounts = Pick<Run, 'scored' | 'unchanged' | 'flagged' | 'skipped' | 'coverage' | 'bands'>;

export class Pass {
  hasRows = false;
  readonly #counts = { scored: 0, unchanged: 0, flagged: 0, eligible: 0 };
  readonly #skipped: Run['skipped'] = {};
  readonly #answered = new Set<number>();
  /** For each version, why it failed on an entity. */
  readonly #errors = new Map<number, string>();

  constructor(
    readonly transaction: Transaction,
    readonly plan: Plan,
  ) {}

  async over(entityIds: string[]): Promise<PredictionCounts> {
    for (const some of chunksOf(entityIds, ENTITIES_AT_ONCE)) {
      this.plan.stopping.throwIfAborted();
      await this.#take(some);
    }
    // Or else a broken version would withdraw every prediction.
    for (const [version, why] of this.#errors)
      if (!this.#answered.has(version)) throw new ModelFailure(`version ${version} gave no prediction at all: ${why}`);
    const { eligible, ...counts } = this.#counts;
    const coverage = ratio(counts.scored + counts.unchanged, eligible);
    return { ...counts, skipped: this.#skipped, coverage, bands: await this.plan.series.countBands(this.transaction) };
  }

  async #take(entityIds: string[]): Promise<void> {
    const { series, runId, number, inputs, released, versions, experiment, scoresAll } = this.plan;
    const standing = await series.digestsOf(this.transaction, entityIds);
    const predictions: NewPrediction[] = [];
    const trials: Trial[] = [];
    const skip = (entityId: string, version: number, reason: string, why: string) => {
      this.#skipped[reason] = (this.#skipped[reason] ?? 0) + 1;
      if (standing.has(entityId)) predictions.push({ entityId, result: failedResult(version, why), digest: null });
    };

    const eligible = (await inputs.exclusionsOf(entityIds)).flatMap((reason, at) => {
      const entityId = entityIds[at];
      if (reason) skip(entityId, released, reason, WHY_EXCLUDED[reason]);
      return reason ? [] : [{ entityId, arm: experiment && armOf(experiment, experiment.shares, entityId) }];
    });
    this.#counts.eligible += eligible.length;
    // Every entity needs a trial when an experiment starts, and a bandit needs each of its draws to count.
    const salt = experiment?.design.kind === 'bandit' ? runId : String(experiment?.experiment_id ?? '');
    for (const [version, some] of groupBy(eligible, ({ arm }) => arm?.version ?? released)) {
      const ids = some.map(({ entityId }) => entityId);
      const verdicts = await (versions.get(version) as VersionRun).evaluate(
        ids,
        scoresAll ? undefined : standing,
        salt,
      );
      for (const [at, verdict] of verdicts.entries()) {
        const { entityId, arm } = some[at];
        if (verdict.kind === 'skipped') {
          skip(entityId, version, verdict.reason, verdict.why);
          if (verdict.reason === 'model_error' || verdict.reason === 'unfit_input')
            this.#errors.set(version, verdict.why);
          continue;
        }
        this.#answered.add(version);
        this.#counts[verdict.kind]++;
        if (verdict.kind === 'unchanged') continue;
        const { result, digest } = verdict;
        predictions.push({ entityId, result, digest });
        if (result.qualifiers?.band === 'HIGH') this.#counts.flagged++;
        if (arm)
          trials.push({ ...arm, prediction_id: predictionIdOf(runId, entityId), prediction: numberOf(result.outcome) });
      }
    }
    this.hasRows ||= predictions.length > 0;
    await series.add(this.transaction, number, predictions);
    await insertTrials(this.transaction, trials);
  }
}
