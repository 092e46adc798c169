// The runs that are under way, and their shards.
import type { RunProgress } from '@portent/contracts';
import type { Sql, Transaction } from '@portent/database';
import type { Shard } from '@portent/scoring';
import { isoTime } from '@portent/time';
import type { ActiveRun, RunKind, ShardResult } from './run-kind.ts';
import { addTotals } from './totals.ts';

export interface ActiveRow extends ActiveRun {
  kind: RunKind['name'];
  revision: number;
  cancelled: boolean;
  failure: string | null;
}

export const ACTIVE_RUNS = 'SELECT *, started_ms AS "startedMs" FROM batch_scoring.active_runs';
export const MAY_GO_ON = 'NOT cancelled AND failure IS NULL';

/** The commit does not wait for the disk. The run's last commit does, and so makes all earlier ones durable. */
export function deferDurability(transaction: Transaction): Promise<unknown> {
  return transaction.query('SET LOCAL synchronous_commit = off');
}

export async function activeRunOf(sql: Sql, model: string): Promise<ActiveRow | undefined> {
  return (await sql.query<ActiveRow>(`${ACTIVE_RUNS} WHERE model_id = $1`, [model]))[0];
}

export async function insertActiveRun(sql: Sql, run: Omit<ActiveRow, 'cancelled'>): Promise<void> {
  const { number, job, kind, revision, plan, startedMs, attempts, failure } = run;
  await sql.query('INSERT INTO batch_scoring.active_runs VALUES ($1, $2, $3, $4, $5, $6, $7, $8, false, $9)', [
    ...[number, job.model, kind, revision],
    ...[job, plan, startedMs, attempts, failure],
  ]);
}

export async function insertShard(sql: Sql, run: number, number: number, shard: Shard): Promise<void> {
  await sql.query('INSERT INTO batch_scoring.shards VALUES ($1, $2, $3, $4)', [
    run,
    number,
    shard.entityIds.length,
    shard,
  ]);
}

/**
 * Locks a shard that has not been done, until the transaction ends. With `waits`, it also waits for those that other
 * replicas hold, and takes one whose replica has died.
 */
export async function claimShard(
  transaction: Transaction,
  run: number,
  waits: boolean,
): Promise<{ number: number; shard: Shard } | undefined> {
  const [claimed] = await transaction.query<{ number: number; shard: Shard }>(
    `SELECT number, shard FROM batch_scoring.shards
     WHERE run = $1 AND totals IS NULL AND EXISTS (SELECT FROM batch_scoring.active_runs WHERE number = $1 AND ${MAY_GO_ON})
     ORDER BY number LIMIT 1 FOR UPDATE ${waits ? '' : 'SKIP LOCKED'}`,
    [run],
  );
  return claimed;
}

export async function endShard(
  sql: Sql,
  run: number,
  number: number,
  result: ShardResult<unknown, unknown>,
): Promise<void> {
  await sql.query('UPDATE batch_scoring.shards SET totals = $3, deferred = $4 WHERE run = $1 AND number = $2', [
    ...[run, number],
    ...[JSON.stringify(result.totals), JSON.stringify(result.deferred)],
  ]);
}

export async function failRun(sql: Sql, run: number, failure: string): Promise<void> {
  await sql.query('UPDATE batch_scoring.active_runs SET failure = $2 WHERE number = $1 AND failure IS NULL', [
    run,
    failure,
  ]);
}

/** They are added in the order of the shards, so that rounding does not depend on which shard ended first. */
export async function totalsOfShards(sql: Sql, run: number): Promise<unknown> {
  const text = 'SELECT totals FROM batch_scoring.shards WHERE run = $1 ORDER BY number';
  return (await sql.query<{ totals: unknown }>(text, [run])).map(({ totals }) => totals).reduce(addTotals);
}

export async function* deferredOfShards(sql: Sql, { number, plan }: ActiveRun): AsyncGenerator<unknown> {
  const text = 'SELECT deferred FROM batch_scoring.shards WHERE run = $1 AND number = $2 AND deferred IS NOT NULL';
  for (let shard = 0; shard < plan.shards; shard++)
    for (const { deferred } of await sql.query<{ deferred: unknown }>(text, [number, shard])) yield deferred;
}

/** Waits for the shards that are under way, so that none writes a row afterwards. */
export async function removeActiveRun(sql: Sql, run: number): Promise<void> {
  await sql.query(
    'WITH shards AS (DELETE FROM batch_scoring.shards WHERE run = $1) DELETE FROM batch_scoring.active_runs WHERE number = $1',
    [run],
  );
}

/** False if no such run is under way. */
export async function cancelRun(sql: Sql, model: string, runId: string): Promise<boolean> {
  const text = `UPDATE batch_scoring.active_runs SET cancelled = true WHERE model_id = $1 AND job ->> 'runId' = $2 RETURNING 1`;
  return (await sql.query(text, [model, runId.toLowerCase()])).length > 0;
}

export async function progressOf(sql: Sql, model: string): Promise<RunProgress[]> {
  type Counts = Pick<RunProgress, 'entities' | 'entities_done' | 'shards_done'>;
  const rows = await sql.query<ActiveRow & Counts>(
    `${ACTIVE_RUNS}, LATERAL (
       SELECT sum(entities) AS entities, coalesce(sum(entities) FILTER (WHERE totals IS NOT NULL), 0) AS entities_done,
         count(totals) AS shards_done
       FROM batch_scoring.shards WHERE run = active_runs.number
     ) counts WHERE model_id = $1`,
    [model],
  );
  return rows.map(({ job, plan, startedMs, cancelled, entities, entities_done, shards_done }) => ({
    run_id: job.runId,
    model_id: job.model,
    model_version: job.version,
    deployment_mode: job.shadow === undefined ? 'production' : 'shadow',
    trigger: job.trigger,
    due_at: isoTime(job.dueMs),
    started_at: isoTime(startedMs),
    entities,
    entities_done,
    shards: plan.shards,
    shards_done,
    cancelled,
  }));
}
