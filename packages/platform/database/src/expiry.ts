import { codeOf } from '@portent/errors';
import { BEFORE_ALL_MS, floorTo, HOUR_MS, SECOND_MS } from '@portent/time';
import type { Database, Sql } from './database.ts';
import { WEEK_MS } from './weekly-partitions.ts';

const ROWS_IN_ONE_DELETE = 20_000;
const LOCK_NOT_AVAILABLE = '55P03';
const DEADLOCK = '40P01';

/** A table with weekly partitions, the column that names a row's owner, and the column that it is partitioned by. */
interface Target {
  table: string;
  key: string;
  time: string;
}

/** Rows with one of these keys expire before this time. */
interface Horizon {
  keys: number[];
  beforeMs: number;
}

/**
 * For a retention of two weeks or more, the horizon moves a week at a time, so that only whole partitions are dropped.
 */
export function horizonOf(watermarkMs: number, keepMs: number): number {
  if (!Number.isFinite(keepMs)) return BEFORE_ALL_MS;
  return floorTo(watermarkMs - keepMs, keepMs >= 2 * WEEK_MS ? WEEK_MS : SECOND_MS);
}

/** A hundredth of the shortest retention, from a second to an hour. */
export function sweepPauseMs(...keepMs: number[]): number {
  return Math.max(SECOND_MS, Math.min(HOUR_MS, Math.min(...keepMs) / 100));
}

/** Empties the partitions in which every row has expired, deletes from the others, and drops the empty weeks. */
export async function expireRows(database: Database, target: Target, horizons: Horizon[]): Promise<void> {
  const { table, key, time } = target;
  const parameters = horizons.flatMap(({ keys, beforeMs }) => [keys, beforeMs]);
  const expired = horizons.map((_, at) => `(${key} = ANY($${2 * at + 1}) AND ${time} < $${2 * at + 2})`).join(' OR ');
  const latestMs = Math.max(BEFORE_ALL_MS, ...horizons.map(({ beforeMs }) => beforeMs));
  if (latestMs === BEFORE_ALL_MS) return;

  for (const [index, week] of (await weeksOf(database, table)).entries()) {
    if (index > 0 && week * WEEK_MS >= latestMs) break;
    const partition = `${table}_${week}`;
    const isEmptied =
      (week + 1) * WEEK_MS <= latestMs &&
      (await unlessBusy(database, table, async (sql) => {
        await sql.query(`LOCK TABLE ${partition} IN SHARE MODE`);
        const kept = await sql.query(`SELECT FROM ${partition} WHERE NOT (${expired}) LIMIT 1`, parameters);
        if (kept.length > 0) return false;
        await sql.query(`TRUNCATE ${partition}`);
        return true;
      }));
    if (isEmptied) await unlessBusy(database, table, (sql) => foldIntoOldest(sql, table, week));
    for (let isDone = isEmptied !== false; !isDone; ) {
      const [{ count }] = await database.query<{ count: number }>(
        `WITH deleted AS (
           DELETE FROM ${partition}
           WHERE ctid = ANY(ARRAY(SELECT ctid FROM ${partition} WHERE ${expired} LIMIT ${ROWS_IN_ONE_DELETE})) RETURNING 1
         ) SELECT count(*) FROM deleted`,
        parameters,
      );
      isDone = count < ROWS_IN_ONE_DELETE;
    }
  }
}

/** The weeks that have a partition, oldest first. The oldest partition also holds all earlier times. */
async function weeksOf(sql: Sql, table: string): Promise<number[]> {
  const rows = await sql.query<{ week: number }>(
    `SELECT substring(inhrelid::regclass::text FROM '_(\\d+)$')::integer AS week
     FROM pg_inherits WHERE inhparent = $1::regclass ORDER BY week`,
    [table],
  );
  return rows.map(({ week }) => week);
}

/**
 * Old readings are accepted, so every time needs a partition. An emptied week therefore replaces an empty oldest
 * partition.
 */
async function foldIntoOldest(sql: Sql, table: string, week: number): Promise<void> {
  const [oldest, next] = await weeksOf(sql, table);
  if (next !== week) return;
  await sql.query(`LOCK TABLE ONLY ${table} IN ACCESS EXCLUSIVE MODE`);
  const rows = await sql.query(`SELECT FROM ${table}_${oldest} UNION ALL SELECT FROM ${table}_${week} LIMIT 1`);
  if (rows.length > 0) return;
  await sql.query(`DROP TABLE ${table}_${oldest};
    ALTER TABLE ${table} DETACH PARTITION ${table}_${week};
    ALTER TABLE ${table} ATTACH PARTITION ${table}_${week} FOR VALUES FROM (MINVALUE) TO (${(week + 1) * WEEK_MS})`);
}

/**
 * Returns undefined if a lock is busy, before Postgres would end a deadlock by failing live work. The next sweep tries
 * again.
 */
function unlessBusy<Result>(
  database: Database,
  table: string,
  work: (sql: Sql) => Promise<Result>,
): Promise<Result | undefined> {
  return database
    .exclusively(`partitions of ${table}`, async (sql) => {
      await sql.query("SET LOCAL lock_timeout = '500ms'");
      return work(sql);
    })
    .catch((error) =>
      [LOCK_NOT_AVAILABLE, DEADLOCK].includes(codeOf(error) ?? '') ? undefined : Promise.reject(error),
    );
}
