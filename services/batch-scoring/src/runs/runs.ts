import type { Run, ScheduledRun } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { EntityDirectory, RowReader } from '@portent/feature-store';
import { type Model, viewModelOf } from '@portent/project';
import { type Outbox, type Runtime, readStreams, WorkQueue } from '@portent/runtime';
import { type RunTime, scheduledRunTime } from '@portent/scoring';
import { AFTER_ALL_MS } from '@portent/time';
import { Shadows } from '../gates/shadows.ts';
import { runningShadow } from '../gates/stored-reports.ts';
import { loadModelHealth, type Reports, saveModelHealth } from '../health/reports.ts';
import { LoadedModels } from './loaded-models.ts';
import { scoreOutbox } from './outbox.ts';
import { shareRuns } from './replicas.ts';
import { Runner } from './runner.ts';
import { noRelease, type RunRow, scheduledRunId, withRunsLock } from './stored-runs.ts';

interface Needs extends Pick<Runtime, 'project' | 'database' | 'topics' | 'peers' | 'log'> {
  directory: EntityDirectory;
  reports: Reports;
  readerOf(model: Model): RowReader;
  noteRun(run: Run): void;
}

/** Queues all work that needs a loaded model, and publishes the results. */
export class Runs {
  readonly released: LoadedModels;
  readonly candidates: LoadedModels;
  readonly shadows: Shadows;
  readonly runner: Runner;
  readonly #outbox: Outbox<RunRow>;
  readonly #queue = new WorkQueue('runs');

  constructor(readonly needs: Needs) {
    this.released = new LoadedModels(needs.peers);
    this.candidates = new LoadedModels(needs.peers);
    this.#outbox = scoreOutbox(needs.database, needs.topics);
    this.runner = new Runner({ ...needs, released: this.released });
    this.shadows = new Shadows({
      ...needs,
      runner: this.runner,
      released: this.released,
      candidates: this.candidates,
    });
  }

  /** Shadows come last, so that a slow candidate does not hold up the scores of that moment. */
  async runTogether(due: { model: Model; runTime: RunTime }[], readyAtMs: number): Promise<void> {
    const { database } = this.needs;
    const share = (runs: ScheduledRun[]) =>
      shareRuns({ ...this.needs, runHere: (run) => this.runScheduled(run) }, runs);
    const runs = due.map(({ model, runTime }) => ({
      model: model.name,
      due_ms: runTime.dueMs,
      previous_due_ms: runTime.previous?.dueMs,
      ready_at_ms: readyAtMs,
      shadow: false,
    }));
    await share(runs);
    await this.#outbox.send(due.map(({ model, runTime }) => scheduledRunId(model, runTime.dueMs)));
    const shadowed: ScheduledRun[] = [];
    for (const run of runs) if (await runningShadow(database, run.model)) shadowed.push({ ...run, shadow: true });
    // A candidate must never stop the schedule, so a shadow run that fails is skipped and not repeated.
    await share(shadowed).catch((error) => this.needs.log.warn({ err: error }, 'a run in shadow was left out'));
  }

  /** Stores a run. The owner of the schedule publishes it, together with the others of its moment. */
  async runScheduled({ model: name, due_ms, previous_due_ms, ready_at_ms, shadow }: ScheduledRun): Promise<void> {
    const model = viewModelOf(this.needs.project, name);
    const runTime = scheduledRunTime(model, due_ms, previous_due_ms);
    const job = { model, runTime, trigger: 'schedule', readyAtMs: ready_at_ms } as const;
    await this.#queue.take(async () => {
      this.#note(await (shadow ? this.shadows.run(job) : this.runner.runReleased(job)));
      if (!(await runningShadow(this.needs.database, name))) await this.candidates.unload(name);
    });
  }

  async runNow(model: Model, entityIds?: string[]): Promise<Run> {
    const { database, reports } = this.needs;
    const dueMs = (await readStreams(database)).get(model.view.stream.name)?.clock_ms ?? Date.now();
    const runTime = { dueMs, asOfMs: AFTER_ALL_MS, entityIds: entityIds && [...new Set(entityIds)] };
    const run = await this.onRequest(() => this.runner.runReleased({ model, runTime, trigger: 'request' }));
    if (!run) throw noRelease(model.name);
    this.#note(run);
    await this.#outbox.send();
    await reports.send(model);
    return run;
  }

  /** Takes the scores that leapt as the new normal. */
  async resume(model: Model): Promise<void> {
    await withRunsLock(this.needs.database, model, async (sql) => {
      const { leap, lowCoverage } = (await loadModelHealth(sql, model)) ?? {};
      if (!leap?.paused) throw new PortentError('conflict', `${model.name} is not paused.`);
      await saveModelHealth(sql, model, { lowCoverage });
    });
    await this.needs.reports.send(model);
  }

  onRequest<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#queue.takeOnRequest(work);
  }

  close(): Promise<unknown> {
    return this.#queue.take(() => Promise.all([this.released.close(), this.candidates.close()]));
  }

  #note(run: Run | undefined): void {
    if (run) this.needs.noteRun(run);
  }
}
