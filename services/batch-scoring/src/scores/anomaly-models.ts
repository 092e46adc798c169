import { randomUUID } from 'node:crypto';
import { isBuiltIn, type Run } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { Model } from '@portent/project';
import { type Outbox, type Runtime, readStreams } from '@portent/runtime';
import type { RunTime } from '@portent/scoring';
import { Shadows } from '../gates/shadows.ts';
import { runningShadow } from '../gates/stored-reports.ts';
import { loadModelHealth, type Reports, saveModelHealth } from '../health/reports.ts';
import type { RunEngine } from '../runs/engine.ts';
import type { RunRow } from '../runs/run-kind.ts';
import { noRelease, runsLockOf, scheduledRunId } from '../runs/stored-runs.ts';
import { type Needs as RunNeeds, type ScoreJob, ScoreRuns } from './score-runs.ts';

interface Needs extends RunNeeds, Pick<Runtime, 'log'> {
  engine: RunEngine;
  reports: Reports;
}

/** What the schedule and the routes ask of anomaly models. */
export class AnomalyModels {
  readonly scoreRuns: ScoreRuns;
  readonly shadows: Shadows;
  readonly #outbox: Outbox<RunRow>;

  constructor(readonly needs: Needs) {
    this.scoreRuns = new ScoreRuns(needs);
    this.#outbox = needs.engine.add(this.scoreRuns);
    this.shadows = new Shadows({ ...needs, released: this.scoreRuns.released });
  }

  /** Shadows come last, so that a slow candidate does not hold up the scores of that moment. */
  async runTogether(due: { model: Model; runTime: RunTime }[], readyAtMs: number): Promise<void> {
    const { queue } = this.scoreRuns;
    const jobs = due.map(({ model, runTime: { dueMs, previous } }) => {
      const job = { runId: scheduledRunId(model, dueMs), dueMs, previousDueMs: previous?.dueMs, readyAtMs };
      return { model, job: { ...job, trigger: 'schedule' as const } };
    });
    for (const { model, job } of jobs) await queue.take(() => this.#runReleased(model, job));
    await this.#outbox.send(jobs.map(({ job }) => job.runId));
    for (const { model, job } of jobs) {
      // A candidate must never stop the schedule, so a shadow run that fails is skipped and not repeated.
      await queue
        .take(async () => {
          const ofShadow = await this.shadows.nextRun(model, job.dueMs);
          if (ofShadow) await this.needs.engine.run(this.scoreRuns, { ...job, ...ofShadow, model: model.name });
        })
        .catch((error) => this.needs.log.warn({ err: error }, 'a run in shadow was left out'));
    }
  }

  async runNow(model: Model, entityIds?: string[]): Promise<Run> {
    const { database, reports } = this.needs;
    const dueMs = (await readStreams(database)).get(model.view.stream.name)?.clock_ms ?? Date.now();
    const run = await this.onRequest(() =>
      this.#runReleased(model, { runId: randomUUID(), trigger: 'request', dueMs, entityIds }),
    );
    if (!run) throw noRelease(model.name);
    await this.#outbox.send();
    await reports.send(model);
    return run;
  }

  /** Takes the scores that leapt as the new normal. */
  async resume(model: Model): Promise<void> {
    await this.needs.database.exclusively(runsLockOf(model.name), async (sql) => {
      const { leap, lowCoverage } = (await loadModelHealth(sql, model)) ?? {};
      if (!leap?.paused) throw new PortentError('conflict', `${model.name} is not paused.`);
      await saveModelHealth(sql, model, { lowCoverage });
    });
    await this.needs.reports.send(model);
  }

  onRequest<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.scoreRuns.queue.takeOnRequest(work);
  }

  /** Unloads the candidates whose shadows have ended. */
  async unloadCandidates(): Promise<void> {
    const { queue, candidates } = this.scoreRuns;
    for (const name of candidates.names)
      if (!(await runningShadow(this.needs.database, name))) await queue.take(() => candidates.unload(name));
  }

  /** Undefined when the model has no release, and for a scheduled run that has no rows. */
  async #runReleased(model: Model, job: Omit<ScoreJob, 'model' | 'version'>): Promise<Run | undefined> {
    const { database, engine } = this.needs;
    const version = isBuiltIn(model) ? 1 : await this.scoreRuns.released.releasedVersion(model.name);
    if (version !== null) return engine.run(this.scoreRuns, { ...job, model: model.name, version });
    await database.query('DELETE FROM batch_scoring.standings WHERE model_id = $1', [model.name]);
    return undefined;
  }
}
