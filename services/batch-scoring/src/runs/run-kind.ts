import type { Run } from '@portent/contracts';
import type { Sql, Transaction } from '@portent/database';
import type { Grid } from '@portent/project';
import type { WorkQueue } from '@portent/runtime';
import type { Shard } from '@portent/scoring';

/** What was asked of a run. It is stored as JSON, so that every replica reads the same. */
export interface Job {
  runId: string;
  model: string;
  version: number;
  trigger: Run['trigger'];
  dueMs: number;
  /** For a scheduled run, when its features were ready, by the wall clock. */
  readyAtMs?: number;
  /** For a run in shadow, the id of its report. */
  shadow?: number;
}

export interface ActiveRun<OwnJob extends Job = Job, Plan = unknown> {
  number: number;
  job: OwnJob;
  plan: Plan & { shards: number };
  startedMs: number;
  attempts: number;
}

/** A run that has ended. */
export interface RunRow {
  number: number;
  run_id: string;
  model_id: string;
  entity: string;
  due_ms: number;
  window_ms: number;
  grid: Grid | null;
  report: Run;
  published: boolean;
}

export interface ShardResult<Totals, Deferred = never> {
  /** Those of a run's shards are added up by `addTotals`. */
  totals: Totals;
  deferred?: Deferred;
}

/** One replica's work on one run. It scores several shards at once. */
export interface ShardWorker<Totals, Deferred = never> {
  /** Writes the shard's rows under the run's number. A `ModelFailure` fails the whole run. */
  score(transaction: Transaction, shard: Shard): Promise<ShardResult<Totals, Deferred>>;
  close?(): Promise<void>;
}

/** How a run ended: with the totals of all its shards, or without results. */
export type Ending<Totals> = { totals: Totals } | { failure: string } | { cancelled: true };

/** What anomaly runs and prediction runs do differently. The engine does the rest. */
export interface RunKind<OwnJob extends Job = Job, Plan = unknown, Totals = unknown, Deferred = unknown> {
  readonly name: 'scores' | 'predictions';
  /** Holds all work of this replica that needs a loaded model of this kind. */
  readonly queue: WorkQueue;
  retriesOf(job: OwnJob): number;
  /** Hands the run's shards to `add`, and returns what each must know of the whole. */
  plan(sql: Sql, job: OwnJob, add: (shard: Shard) => Promise<void>): Promise<Plan>;
  open(run: ActiveRun<OwnJob, Plan>): Promise<ShardWorker<Totals, Deferred>>;
  /** Does what needs the results of all shards. It may still throw a `ModelFailure`, before it has written anything. */
  complete(
    transaction: Transaction,
    run: ActiveRun<OwnJob, Plan>,
    totals: Totals,
    deferred: AsyncIterable<Deferred>,
  ): Promise<void>;
  /** Stores the run's own row, which makes its results visible. Undefined for a run that does not take place. */
  store(transaction: Transaction, run: ActiveRun<OwnJob, Plan>, ending: Ending<Totals>): Promise<Run | undefined>;
  /** Deletes what the shards of a run have written. */
  discard(sql: Sql, run: ActiveRun<OwnJob, Plan>): Promise<unknown>;
  /** Sends the results of stored runs to their topics. */
  publish(runs: RunRow[], sql: Transaction): Promise<void>;
}
