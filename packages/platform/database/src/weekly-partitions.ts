import { DAY_MS } from '@portent/time';
import type { Database } from './database.ts';

export const WEEK_MS = 7 * DAY_MS;
const WEEKS_BEHIND = 5;
const WEEKS_AHEAD = 2;

/**
 * Creates weekly partitions for a table that is partitioned by a time in milliseconds, up to two weeks after `nowMs +
 * aheadMs`. All times before the first call share one partition, so a recording of many years needs no more tables than
 * a live stream. No watermark passes the wall clock, so a daily call is enough.
 */
export async function keepWeeklyPartitions(
  database: Database,
  table: string,
  nowMs: number,
  aheadMs = 0,
): Promise<void> {
  await database.exclusively(`partitions of ${table}`, async (sql) => {
    const [{ newest }] = await sql.query<{ newest: number | null }>(
      `SELECT max(substring(inhrelid::regclass::text FROM '_(\\d+)$')::integer) AS newest
       FROM pg_inherits WHERE inhparent = $1::regclass`,
      [table],
    );
    const thisWeek = Math.floor(nowMs / WEEK_MS);
    const first = newest === null ? thisWeek - WEEKS_BEHIND : newest + 1;
    for (let week = first; week <= thisWeek + WEEKS_AHEAD + Math.floor(aheadMs / WEEK_MS); week++) {
      const from = newest === null && week === first ? 'MINVALUE' : week * WEEK_MS;
      // Attaching, unlike CREATE ... PARTITION OF, does not block writers. The target keeps packed rows in line.
      await sql.query(`CREATE TABLE ${table}_${week} (LIKE ${table} INCLUDING ALL) WITH (toast_tuple_target = 8160);
        ALTER TABLE ${table} ATTACH PARTITION ${table}_${week} FOR VALUES FROM (${from}) TO (${(week + 1) * WEEK_MS})`);
    }
  });
}
