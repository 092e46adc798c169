import { randomUUID } from 'node:crypto';
import { isBuiltIn, type Run } from '@portent/contracts';
import type { Database, Transaction } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type EntityDirectory, EntityStore, type RowReader } from '@portent/feature-store';
import { ModelFailure } from '@portent/inference';
import { exclusionOf, type Model, type Project } from '@portent/project';
import {
  accountFor,
  evaluateLeap,
  modelTypeOf,
  type RunTime,
  type Scored,
  type Scorer,
  scoreEntities,
} from '@portent/scoring';
import { storedKnowledge } from '../baselines/corrections.ts';
import { afterScheduledRun } from '../health/model-health.ts';
import { loadModelHealth, saveModelHealth } from '../health/reports.ts';
import type { LoadedModels } from './loaded-models.ts';
import { withRetries } from './retries.ts';
import { findRun, scheduledRunId, timesOf, withRunsLock } from './stored-runs.ts';
import { storeRun } from './stored-scores.ts';
import { storedStates } from './stored-states.ts';

export interface Job {
  model: Model;
  runTime: RunTime;
  trigger: Run['trigger'];
  /** For a scheduled run, when its features were ready, by the wall clock. */
  readyAtMs?: number;
}

/** A run that has been carried out and is about to be stored. */
export interface Finished {
  run: Run;
  scored: Scored[];
  /** True for an entity that is retired, or that `where` leaves out. */
  leavesOut(entityId: string): boolean;
}

/** Which version runs, and what follows from it. */
export interface Deployed {
  runId: string;
  version: number;
  loaded: LoadedModels;
  /** The id of its report, for a run in shadow. */
  shadow?: number;
  /** Commits with the run, and may change it. */
  conclude(transaction: Transaction, finished: Finished): Promise<void>;
}

interface Needs {
  project: Project;
  database: Database;
  directory: EntityDirectory;
  readerOf(model: Model): RowReader;
  released: LoadedModels;
}

/** Carries out runs and stores them. Calls must not overlap. */
export class Runner {
  constructor(readonly needs: Needs) {}

  /** Undefined when the model has no release, and for a scheduled run that has no rows or has been done. */
  async runReleased(job: Job): Promise<Run | undefined> {
    const { model, runTime, trigger } = job;
    const { database, released: loaded } = this.needs;
    const version = isBuiltIn(model) ? 1 : await loaded.releasedVersion(model.name);
    if (version === null) {
      await database.query('DELETE FROM batch_scoring.standings WHERE model_id = $1', [model.name]);
      return undefined;
    }
    if (trigger === 'schedule') {
      const conclude = (sql: Transaction, finished: Finished) => this.#concludeScheduled(sql, model, finished);
      return this.run(job, { runId: scheduledRunId(model, runTime.dueMs), version, loaded, conclude });
    }

    async function conclude(sql: Transaction, { run }: Finished): Promise<void> {
      const { leap, ...health } = (await loadModelHealth(sql, model)) ?? {};
      const isSameVersion = leap?.version === version;
      if (isSameVersion && leap.paused) {
        const fix = `If they are right, resume it with "portent models resume ${model.name}".`;
        throw new PortentError('conflict', `${model.name} is paused, because its scores leapt. ${fix}`);
      }
      // After a fix, a run on request ends an outage without the wait for the schedule.
      if (run.status === 'succeeded' && !runTime.entityIds)
        await saveModelHealth(sql, model, {
          ...health,
          leap: isSameVersion ? leap : undefined,
          missingDueMs: undefined,
        });
    }
    return this.run(job, { runId: randomUUID(), version, loaded, conclude });
  }

  async run(job: Job, deployed: Deployed): Promise<Run | undefined> {
    const startMs = Date.now();
    await this.needs.directory.refresh();
    return withRetries(job.model.retries, (attempts) =>
      withRunsLock(this.needs.database, job.model, (transaction) =>
        this.#attempt(transaction, job, deployed, { startMs, attempts }),
      ),
    );
  }

  async #attempt(
    transaction: Transaction,
    job: Job,
    deployed: Deployed,
    { startMs, attempts }: { startMs: number; attempts: number },
  ): Promise<Run | undefined> {
    const { project, directory, readerOf } = this.needs;
    const { model, runTime, trigger, readyAtMs } = job;
    const { runId, version, shadow } = deployed;
    if (await findRun(transaction, runId)) return undefined;

    const { entity } = model.view.stream;
    const excluded = exclusionOf(model, (entityId) => directory.attributesOf(entity, entityId));
    let result: Pick<Run, 'status' | 'skipped' | 'coverage' | 'error'>;
    let scored: Scored[] = [];
    let leavesOut = (entityId: string) => excluded(entityId) !== undefined;
    try {
      // Only scheduled runs change the state, so that asking for a score changes no later one.
      const scorer = await this.#scorerOf(model, deployed, trigger === 'schedule' ? transaction : undefined);
      const outcome = await scoreEntities(model, readerOf(model), scorer, runTime, excluded);
      if (outcome.considered.size === 0 && trigger === 'schedule') return undefined;
      const entityIds = runTime.entityIds ?? (await new EntityStore(this.needs.database, entity.name).ids());
      const status = outcome.considered.size > 0 ? 'succeeded' : 'skipped';
      result = { status, ...(await accountFor(model, outcome, entityIds, excluded)), error: null };
      scored = outcome.scored;
      leavesOut = (entityId) => excluded(outcome.considered.get(entityId) ?? entityId) !== undefined;
    } catch (error) {
      if (!(error instanceof ModelFailure) || attempts <= model.retries) throw error;
      const message = `Version ${version} failed, and nothing was published: ${error.message}`;
      result = { status: 'failed', skipped: {}, coverage: null, error: message };
    }

    const run: Run = {
      run_id: runId,
      model_id: model.name,
      model_version: version,
      deployment_mode: shadow === undefined ? 'production' : 'shadow',
      trigger,
      ...timesOf(runTime.dueMs, startMs, readyAtMs),
      attempts,
      scored: scored.length,
      flagged: scored.filter(({ flag }) => flag).length,
      ...result,
    };
    await deployed.conclude(transaction, { run, scored, leavesOut });
    await storeRun(transaction, model.view, {
      run,
      scored: run.status === 'withheld' ? [] : scored,
      shadow,
      isLate: (run.delay_ms ?? 0) > project.alerts.timely_within,
      cohortOf: (entityId) => directory.cohortOf(entity, entityId),
    });
    return run;
  }

  /** A scorer of a built-in model, for looking at what it has learned. */
  readingScorer(model: Model): Promise<Scorer> {
    return this.#scorerOf(model, { version: 1, loaded: this.needs.released });
  }

  /** Without a transaction, the scorer saves no state. */
  async #scorerOf(
    model: Model,
    { version, loaded }: Pick<Deployed, 'version' | 'loaded'>,
    transaction?: Transaction,
  ): Promise<Scorer> {
    const { database, directory, readerOf } = this.needs;
    const source = readerOf(model);
    return modelTypeOf(model).scorer(model, {
      source,
      states: storedStates(database, transaction, model, source.viewId),
      knowledge: storedKnowledge(database, model),
      attributesOf: (entityId) => directory.attributesOf(model.view.stream.entity, entityId),
      version,
      loadVersion: () => loaded.keepLoaded(model.name, version),
    });
  }

  async #concludeScheduled(transaction: Transaction, model: Model, { run, scored }: Finished): Promise<void> {
    const health = (await loadModelHealth(transaction, model)) ?? {};
    if (run.status === 'succeeded') {
      const scores = scored.map(({ score }) => score);
      health.leap = evaluateLeap(model.leap, health.leap, run.model_version, scores);
      if (health.leap.paused) run.status = 'withheld';
    }
    await saveModelHealth(transaction, model, afterScheduledRun(health, run, model, this.needs.project.alerts));
  }
}
