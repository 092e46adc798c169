import type { Run } from '@portent/contracts';
import type { Sql, Transaction } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type EntityDirectory, EntityStore, type RowReader } from '@portent/feature-store';
import { stableId } from '@portent/hashing';
import { exclusionOf, type Model, viewModelOf } from '@portent/project';
import { type Runtime, WorkQueue } from '@portent/runtime';
import {
  AnomalyRun,
  coverageOf,
  type EntityStates,
  evaluateLeap,
  isFlagged,
  modelTypeOf,
  type RunPlan,
  type Scorer,
  type ScoreSummary,
  type Shard,
  scheduledRunTime,
  skippedOf,
  summaryOf,
} from '@portent/scoring';
import { AFTER_ALL_MS } from '@portent/time';
import { storedKnowledge } from '../baselines/corrections.ts';
import type { Comparison } from '../gates/shadow.ts';
import { type Compared, compareShard, countShadowRun } from '../gates/shadow-runs.ts';
import { afterScheduledRun } from '../health/model-health.ts';
import { loadModelHealth, saveModelHealth } from '../health/reports.ts';
import type { ActiveRun, Ending, Job, RunKind, RunRow, ShardWorker } from '../runs/run-kind.ts';
import { emptyReport, insertRun } from '../runs/stored-runs.ts';
import { skippedTotals } from '../runs/totals.ts';
import { readOnlyStates, ShardStates } from '../states/stored-states.ts';
import { LoadedModels } from './loaded-models.ts';
import { publishScores } from './publish.ts';
import { highestOfRun, insertScores, updateContributors } from './stored-scores.ts';

export interface ScoreJob extends Job {
  previousDueMs?: number;
  entityIds?: string[];
  /** For a run in shadow, the released runs that it is compared with. */
  compared?: Compared;
}

interface Totals extends Pick<Run, 'scored' | 'flagged' | 'skipped' | 'skipped_ids'> {
  considered: number;
  summary: ScoreSummary;
  comparison?: Comparison;
}

type ScoreRun = ActiveRun<ScoreJob, RunPlan>;

export interface Needs extends Pick<Runtime, 'project' | 'database' | 'topics' | 'peers'> {
  directory: EntityDirectory;
  readerOf(model: Model): RowReader;
}

/** The runs of anomaly models, which score the newest windows of a view. */
export class ScoreRuns implements RunKind<ScoreJob, RunPlan, Totals, never> {
  readonly name = 'scores';
  readonly queue = new WorkQueue('runs');
  readonly released: LoadedModels;
  readonly candidates: LoadedModels;

  constructor(readonly needs: Needs) {
    this.released = new LoadedModels(needs.peers);
    this.candidates = new LoadedModels(needs.peers);
  }

  retriesOf(job: ScoreJob): number {
    return this.#modelOf(job).retries;
  }

  async plan(sql: Sql, job: ScoreJob, add: (shard: Shard) => Promise<void>): Promise<RunPlan> {
    const model = this.#modelOf(job);
    const leap = job.trigger === 'request' ? (await loadModelHealth(sql, model))?.leap : undefined;
    if (leap?.version === job.version && leap.paused) {
      const fix = `If they are right, resume it with "portent models resume ${model.name}".`;
      throw new PortentError('conflict', `${model.name} is paused, because its scores leapt. ${fix}`);
    }
    await this.needs.directory.refresh();
    return this.#stepsOf(job).plan(await this.#scorerOf(job), add);
  }

  async open({ number, job, plan }: ScoreRun): Promise<ShardWorker<Totals>> {
    const { database, directory } = this.needs;
    const [model, steps] = [this.#modelOf(job), this.#stepsOf(job)];
    const { entity } = model.view.stream;
    await directory.refresh();
    return {
      score: async (transaction, shard) => {
        const { range } = shard;
        // Only scheduled runs change the state, so that asking for a score changes no later one.
        const states =
          range && job.trigger === 'schedule'
            ? new ShardStates(database, transaction, this.#stateIdOf(model), range)
            : undefined;
        const outcome = await steps.score(await this.#scorerOf(job, states), shard, plan);
        await states?.close();
        await insertScores(transaction, number, outcome, (entityId) => directory.cohortOf(entity, entityId));
        const entityIds = range ? await new EntityStore(database, entity.name).idsIn(range) : shard.entityIds;
        const { scores, considered } = outcome;
        const totals = {
          considered: considered.size,
          scored: scores.length,
          flagged: scores.filter(isFlagged).length,
          ...skippedTotals(skippedOf(outcome, entityIds, steps.excluded)),
          summary: summaryOf(scores.map(({ score }) => score)),
          comparison:
            job.compared && range && (await compareShard(transaction, job.compared, range, outcome, steps.excluded)),
        };
        return { totals };
      },
    };
  }

  async complete(transaction: Transaction, { number, job, plan }: ScoreRun): Promise<void> {
    const highest = (count: number) => highestOfRun(transaction, number, count);
    await updateContributors(
      transaction,
      number,
      await this.#stepsOf(job).explain(await this.#scorerOf(job), plan, highest),
    );
  }

  async store(transaction: Transaction, run: ScoreRun, ending: Ending<Totals>): Promise<Run | undefined> {
    const { job } = run;
    const model = this.#modelOf(job);
    const totals = 'totals' in ending ? ending.totals : undefined;
    if (totals?.considered === 0 && job.trigger === 'schedule') return undefined;
    const report = { ...emptyReport(run), ...resultOf(model, job, ending) };
    if (job.compared) await countShadowRun(transaction, model, job, job.compared, report, totals?.comparison);
    else if (!job.entityIds) await this.#updateHealth(transaction, model, report, totals?.summary);
    if (report.status === 'withheld') await this.discard(transaction, run);
    const { windowMs, stepMs, timezone, offsetMs, stream } = model.view;
    await insertRun(transaction, run, {
      report,
      kind: this.name,
      entity: stream.entity.name,
      grid: { windowMs, stepMs, timezone, offsetMs },
      isLate: (report.delay_ms ?? 0) > this.needs.project.alerts.timely_within,
      hasRows: report.status === 'succeeded' && report.scored > 0,
    });
    return report;
  }

  discard(sql: Sql, { number }: ScoreRun): Promise<unknown> {
    return sql.query('DELETE FROM batch_scoring.scores WHERE run = $1', [number]);
  }

  publish(runs: RunRow[], sql: Transaction): Promise<void> {
    return publishScores(sql, this.needs.topics, runs);
  }

  /** A scorer of a built-in model, for looking at what it has learned. */
  readingScorer({ name }: Model): Promise<Scorer> {
    return this.#scorerOf({ model: name, version: 1 });
  }

  close(): Promise<unknown> {
    return this.queue.take(() => Promise.all([this.released.close(), this.candidates.close()]));
  }

  /** Withholds a scheduled run whose scores pause the model. */
  async #updateHealth(sql: Sql, model: Model, report: Run, summary: ScoreSummary | undefined): Promise<void> {
    const { leap, ...health } = (await loadModelHealth(sql, model)) ?? {};
    const hasSucceeded = report.status === 'succeeded' && summary;
    if (report.trigger === 'schedule') {
      const next = hasSucceeded ? evaluateLeap(model.leap, leap, report.model_version, summary) : leap;
      if (hasSucceeded && next?.paused) report.status = 'withheld';
      await saveModelHealth(
        sql,
        model,
        afterScheduledRun({ ...health, leap: next }, report, model, this.needs.project.alerts),
      );
    } else if (hasSucceeded) {
      // After a fix, a run on request ends an outage without the wait for the schedule.
      const kept = leap?.version === report.model_version ? leap : undefined;
      await saveModelHealth(sql, model, { ...health, leap: kept, missingDueMs: undefined });
    }
  }

  #modelOf({ model }: Pick<Job, 'model'>): Model {
    return viewModelOf(this.needs.project, model);
  }

  #stepsOf(job: ScoreJob): AnomalyRun {
    const { trigger, dueMs, previousDueMs, entityIds } = job;
    const model = this.#modelOf(job);
    const runTime =
      trigger === 'schedule'
        ? scheduledRunTime(model, dueMs, previousDueMs)
        : { dueMs, asOfMs: AFTER_ALL_MS, entityIds };
    const excluded = exclusionOf(model, this.#attributesIn(model));
    return new AnomalyRun(model, this.needs.readerOf(model), runTime, excluded);
  }

  async #scorerOf(job: Pick<Job, 'model' | 'version' | 'shadow'>, states?: EntityStates): Promise<Scorer> {
    const { database, readerOf } = this.needs;
    const model = this.#modelOf(job);
    const loaded = job.shadow === undefined ? this.released : this.candidates;
    return modelTypeOf(model).scorer(model, {
      source: readerOf(model),
      states: states ?? readOnlyStates(database, this.#stateIdOf(model)),
      knowledge: storedKnowledge(database, model),
      attributesOf: this.#attributesIn(model),
      loadVersion: () => loaded.keepLoaded(model.name, job.version),
    });
  }

  #attributesIn({ view }: Model) {
    return (entityId: string) => this.needs.directory.attributesOf(view.stream.entity, entityId);
  }

  #stateIdOf(model: Model): string {
    const dependsOn = modelTypeOf(model).stateDependsOn?.(model) ?? [];
    return stableId(model.name, this.needs.readerOf(model).viewId, ...dependsOn);
  }
}

function resultOf(model: Model, { version }: Job, ending: Ending<Totals>): Partial<Run> {
  if ('cancelled' in ending) return ending;
  if ('failure' in ending)
    return { status: 'failed', error: `Version ${version} failed, and nothing was published: ${ending.failure}` };
  const { considered, scored, flagged, skipped, skipped_ids } = ending.totals;
  const status = considered > 0 ? 'succeeded' : 'skipped';
  return { status, scored, flagged, skipped, skipped_ids, coverage: coverageOf(model, scored, skipped) };
}
