import { randomUUID } from 'node:crypto';
import type { Run } from '@portent/contracts';
import type { Database, Transaction } from '@portent/database';
import { type EntityDirectory, EntityStore, type RowReader } from '@portent/feature-store';
import { stableId } from '@portent/frames';
import { ModelFailure } from '@portent/inference';
import type { Model } from '@portent/project';
import { isoTime } from '@portent/time';
import { baselineScorer } from '../scoring/baseline-scorer.ts';
import { onnxScorer } from '../scoring/onnx-scorer.ts';
import { type Occasion, type Scored, type Scorer, scoreEntities } from '../scoring/run.ts';
import type { LoadedModels } from './loaded-models.ts';
import { storedBaselines } from './stored-baselines.ts';
import { type RunRow, SCORE_COLUMNS } from './stored-scores.ts';

interface Outcome extends Pick<Run, 'status' | 'skipped' | 'error'> {
  scored: Scored[];
}

/** The same however often a crash makes the schedule come to this run. */
export function scheduledRunId(model: Model, { dueMs }: Occasion): string {
  return stableId('run', model.name, dueMs);
}

/** Carries out runs and stores them. Calls must not overlap. */
export class Runner {
  constructor(
    readonly database: Database,
    readonly readerOf: (model: Model) => RowReader,
    readonly models: LoadedModels,
    readonly directory: EntityDirectory,
  ) {}

  /** Undefined when the model has no release, and for a scheduled run that has no rows or has been done. */
  async run(model: Model, occasion: Occasion, trigger: Run['trigger']): Promise<Run | undefined> {
    const version = model.type === 'baseline' ? 1 : await this.models.releasedVersion(model.name);
    if (version === null) return undefined;
    const runId = trigger === 'schedule' ? scheduledRunId(model, occasion) : randomUUID();
    await this.directory.refresh();

    return this.database.exclusively(`runs of ${model.name}`, async (transaction) => {
      if ((await transaction.query('SELECT FROM batch_scoring.runs WHERE run_id = $1', [runId])).length > 0)
        return undefined;
      const startedAt = isoTime(Date.now());
      const { scored, ...outcome } = await this.#score(transaction, model, version, occasion, trigger);
      if (outcome.status === 'skipped' && trigger === 'schedule') return undefined;
      const report: Run = {
        run_id: runId,
        model_id: model.name,
        model_version: version,
        trigger,
        due_at: isoTime(occasion.dueMs),
        started_at: startedAt,
        finished_at: isoTime(Date.now()),
        scored: scored.length,
        flagged: scored.filter(({ flag }) => flag).length,
        ...outcome,
      };
      await this.#store(transaction, model, { report, dueMs: occasion.dueMs, scored });
      return report;
    });
  }

  async #score(
    transaction: Transaction,
    model: Model,
    version: number,
    occasion: Occasion,
    trigger: Run['trigger'],
  ): Promise<Outcome> {
    const { view } = model;
    const { entity } = view.stream;
    const source = this.readerOf(model);
    try {
      let scorer: Scorer;
      if (model.type === 'baseline') {
        const states = storedBaselines(
          transaction,
          stableId(model.name, source.viewId, model.learnMs ?? 0, ...(model.inputs ?? [])),
        );
        // Only the schedule teaches a baseline, so that asking for a score changes no later one.
        scorer = baselineScorer(model, source, trigger === 'schedule' ? states : { ...states, save: async () => {} });
      } else {
        const cohortOf = (entityId: string) => this.directory.cohortOf(entity, entityId);
        scorer = onnxScorer(await this.models.keepLoaded(model.name, version), version, { view, source, cohortOf });
      }
      const { scored, considered, skipped } = await scoreEntities(model, source, scorer, occasion);
      const expected = occasion.entityIds?.length ?? (await new EntityStore(this.database, entity.name).count());
      const reasons = Object.entries({ ...skipped, stale: expected - considered }).filter(([, count]) => count > 0);
      return {
        status: considered > 0 ? 'succeeded' : 'skipped',
        skipped: Object.fromEntries(reasons),
        error: null,
        scored,
      };
    } catch (error) {
      if (!(error instanceof ModelFailure)) throw error;
      return {
        status: 'failed',
        skipped: {},
        error: `Version ${version} failed, and nothing was published: ${error.message}`,
        scored: [],
      };
    }
  }

  async #store(
    transaction: Transaction,
    { name, view }: Model,
    { report, dueMs, scored }: { report: Run; dueMs: number } & Pick<Outcome, 'scored'>,
  ): Promise<void> {
    const { entity } = view.stream;
    const [{ number }] = await transaction.query<RunRow>(
      `INSERT INTO batch_scoring.runs (run_id, model_id, entity, due_ms, window_ms, report, published)
       VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING number`,
      [report.run_id, name, entity.name, dueMs, view.windowMs, report, scored.length === 0],
    );
    const rows = scored.map(
      ({ row: { entityId, windowEndMs, completeness }, score, flag, threshold, granularity, contributors }) => {
        const cohort = this.directory.cohortOf(entity, entityId);
        return [
          number,
          entityId,
          cohort,
          windowEndMs,
          score,
          flag,
          threshold,
          granularity,
          completeness,
          JSON.stringify(contributors),
        ];
      },
    );
    await transaction.copy('batch_scoring.scores', SCORE_COLUMNS, rows);
  }
}
