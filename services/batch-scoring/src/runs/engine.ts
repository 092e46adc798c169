// Carries out runs of both kinds. The replica that starts a run coordinates it, under the lock of the model's runs:
//
//   1. It commits the run's plan and shards.
//   2. Every replica claims shards. A shard's rows commit under the run's number, which no reader knows yet.
//   3. It commits the run's own row. That makes all rows visible at once, and puts them in the outbox.
//
// A replica that dies releases its shards to the others. If the coordinator dies, the next owner of the schedule takes
// the run up where it stands; a run on request is discarded.
import type { Run } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import { PortentError } from '@portent/errors';
import { retry } from '@portent/errors/retry';
import { ModelFailure } from '@portent/inference';
import { Outbox, type Runtime } from '@portent/runtime';
import { HOUR_MS } from '@portent/time';
import {
  ACTIVE_RUNS,
  type ActiveRow,
  activeRunOf,
  deferDurability,
  deferredOfShards,
  insertActiveRun,
  insertShard,
  MAY_GO_ON,
  removeActiveRun,
  totalsOfShards,
} from './active-runs.ts';
import type { ActiveRun, Ending, Job, RunKind, RunRow } from './run-kind.ts';
import { ShardWork } from './shard-work.ts';
import { findRun, markPublished, nextRunNumber, runsLockOf } from './stored-runs.ts';

const RETRY_PAUSE_MS = 200;
const CLAIM_PAUSE_MS = 500;
const SWEEP_PAUSE_MS = 5000;
/** A scheduled run without a coordinator is kept this long for the next owner of the schedule. */
const RESUME_WITHIN_MS = HOUR_MS;

type Start = Omit<ActiveRun, 'number' | 'plan'>;

export class RunEngine {
  readonly #kinds = new Map<string, RunKind>();
  readonly #stopping = new AbortController();
  readonly #work: ShardWork;
  readonly #countRun: (labels: Record<'model' | 'status', string>) => void;

  constructor(readonly runtime: Runtime) {
    const countShard = runtime.counter('run_shards', 'Shards of runs that this replica has scored', ['model']);
    this.#countRun = runtime.counter('runs', 'Scoring runs', ['model', 'status']);
    this.#work = new ShardWork(runtime.database, this.#stopping.signal, (model) => countShard({ model }));
  }

  /**
   * Returns the outbox of the kind's runs. Of scheduled anomaly runs it takes only those whose ids are given to `send`:
   * after a crash, a run may still be waiting for the others that are due with it.
   */
  add(kind: RunKind): Outbox<RunRow> {
    this.#kinds.set(kind.name, kind);
    return new Outbox(this.runtime.database, {
      lock: `publishing ${kind.name}`,
      unsent: (runIds) => [
        `SELECT * FROM batch_scoring.runs
         WHERE NOT published AND kind = $1 AND (kind <> 'scores' OR NOT scheduled OR run_id = ANY($2)) ORDER BY number`,
        kind.name,
        runIds,
      ],
      publish: (runs, sql) => kind.publish(runs, sql),
      markSent: markPublished,
    });
  }

  /** Call it last, so that runs are given up before the work that waits for them is stopped. */
  start(): void {
    const { every, onStop, topics, revision, database } = this.runtime;
    // The embedded log has one process, and so no other replica.
    for (const kind of topics.bus.kind === 'kafka' ? this.#kinds.values() : []) {
      const shared = `${ACTIVE_RUNS} WHERE kind = $1 AND revision = $2 AND ${MAY_GO_ON} AND (plan ->> 'shards')::integer > 1`;
      const help = async () => {
        for (const run of await database.query<ActiveRow>(shared, [kind.name, revision]))
          await this.#work.workOn(kind, run, { toEnd: false });
      };
      every(
        CLAIM_PAUSE_MS,
        `shards of ${kind.name}`,
        () => kind.queue.take(help).catch((error) => this.unlessStopping(error)),
        () => [shared, kind.name, revision],
      );
    }
    every(
      SWEEP_PAUSE_MS,
      'abandoned runs',
      () => this.#discardAbandoned(),
      () => [ACTIVE_RUNS],
    );
    const reason = 'The run was given up, because Portent is stopping or changing its project.';
    onStop(() => this.#stopping.abort(new PortentError('unavailable', reason)));
  }

  /** Throws the error, unless it says that a run was given up. */
  unlessStopping(error: unknown): void {
    if (error !== this.#stopping.signal.reason) throw error;
  }

  /**
   * A run that has been done is returned as it was stored. Call it from the kind's queue. Only a model's own failure is
   * retried: any other error is thrown, and a scheduled run then stays due.
   */
  run<OwnJob extends Job>(kind: RunKind<OwnJob>, job: OwnJob): Promise<Run | undefined> {
    const startedMs = Date.now();
    const policy = {
      maxTries: kind.retriesOf(job) + 1,
      mayRetry: (error: unknown) => error instanceof ModelFailure,
      pauseMs: (tries: number) => RETRY_PAUSE_MS * tries,
    };
    return retry(policy, async (attempts) => {
      let isNew = false;
      const run = await this.runtime.database.exclusively(runsLockOf(job.model), async (transaction) => {
        const done = await findRun(transaction, job.runId);
        isNew = !done;
        return done?.report ?? this.#attempt(transaction, kind, { job, startedMs, attempts });
      });
      if (run && isNew) this.#note(run);
      return run;
    });
  }

  async #attempt(transaction: Transaction, kind: RunKind, start: Start) {
    const run = (await this.#resume(transaction, start)) ?? (await this.#begin(kind, start));
    await this.#work.workOn(kind, run, { toEnd: true });
    const ending = await this.#end(transaction, kind, run);
    if ('failure' in ending && start.attempts <= kind.retriesOf(run.job)) throw new ModelFailure(ending.failure);
    if (!('totals' in ending)) await kind.discard(transaction, run);
    return kind.store(transaction, run, ending);
  }

  /** Returns the model's active run if an earlier coordinator began it for this job, and discards any other. */
  async #resume(transaction: Transaction, { job, attempts }: Start): Promise<ActiveRun | undefined> {
    const { database, revision } = this.runtime;
    const found = await activeRunOf(transaction, job.model);
    if (
      !found ||
      (found.job.runId === job.runId && (found.cancelled || (found.revision === revision && attempts === 1)))
    )
      return found;
    await database.transaction((sql) => this.#discard(sql, found));
    return undefined;
  }

  #begin(kind: RunKind, start: Start): Promise<ActiveRun> {
    const { database, revision } = this.runtime;
    return database.transaction(async (sql) => {
      await deferDurability(sql);
      const number = await nextRunNumber(sql);
      let [shards, failure] = [0, undefined as string | undefined];
      const plan = await kind
        .plan(sql, start.job, (shard) => insertShard(sql, number, shards++, shard))
        .catch((error) => {
          if (!(error instanceof ModelFailure)) throw error;
          failure = error.message;
        });
      const run = { ...start, number, plan: { ...(plan as object), shards } };
      await insertActiveRun(sql, { ...run, kind: kind.name, revision, failure: failure ?? null });
      return run;
    });
  }

  async #end(transaction: Transaction, kind: RunKind, run: ActiveRun): Promise<Ending<unknown>> {
    // The lock makes a later cancellation wait, and then find that the run has ended.
    const [{ cancelled, failure }] = await transaction.query<ActiveRow>(
      'SELECT cancelled, failure FROM batch_scoring.active_runs WHERE number = $1 FOR UPDATE',
      [run.number],
    );
    const ending = cancelled ? { cancelled } : failure === null ? await complete(transaction, kind, run) : { failure };
    await removeActiveRun(transaction, run.number);
    return ending;
  }

  async #discard(transaction: Transaction, run: ActiveRow): Promise<void> {
    await removeActiveRun(transaction, run.number);
    await this.#kinds.get(run.kind)?.discard(transaction, run);
  }

  async #discardAbandoned(): Promise<void> {
    const { database } = this.runtime;
    for (const { job, startedMs, number } of await database.query<ActiveRow>(ACTIVE_RUNS)) {
      if (job.trigger === 'schedule' && Date.now() < startedMs + RESUME_WITHIN_MS) continue;
      await database.unlessLocked(runsLockOf(job.model), async (transaction) => {
        const run = await activeRunOf(transaction, job.model);
        if (run?.number === number) await this.#discard(transaction, run);
      });
    }
  }

  #note({ model_id: model, run_id, deployment_mode, status, error }: Run): void {
    if (deployment_mode === 'production') this.#countRun({ model, status });
    if (error) this.runtime.log.error({ model, run_id }, error);
  }
}

async function complete(transaction: Transaction, kind: RunKind, run: ActiveRun): Promise<Ending<unknown>> {
  const totals = await totalsOfShards(transaction, run.number);
  try {
    await kind.complete(transaction, run, totals, deferredOfShards(transaction, run));
    return { totals };
  } catch (error) {
    if (!(error instanceof ModelFailure)) throw error;
    return { failure: error.message };
  }
}
