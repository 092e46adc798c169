import { chunksOf } from '@portent/collections';
import type { Alert, Severity } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { GroupTimes, Interest } from './interest.ts';

export type Group = GroupTimes & Pick<Interest, 'receiver' | 'thread'>;

const INTEREST = 'SELECT receiver, thread, grouping, heard, news, alert FROM alerting.interests';
const ROWS_AT_ONCE = 2000;

export function interestsIn(sql: Sql, alertIds: string[]): Promise<Interest[]> {
  return sql.query(`${INTEREST} WHERE alert_id = ANY($1)`, [alertIds]);
}

export function newsOf(sql: Sql, { receiver, thread }: Group): Promise<Interest[]> {
  return sql.query(`${INTEREST} WHERE receiver = $1 AND thread = $2 AND news`, [receiver, thread]);
}

export async function firingIn(sql: Sql, { receiver, thread }: Interest): Promise<Partial<Record<Severity, number>>> {
  const rows = await sql.query<{ severity: Severity; count: number }>(
    'SELECT severity, count(*) FROM alerting.interests WHERE receiver = $1 AND thread = $2 AND heard GROUP BY 1',
    [receiver, thread],
  );
  return Object.fromEntries(rows.map(({ severity, count }) => [severity, count]));
}

/** A page of the alerts that a receiver takes to be firing. */
export async function heardBy(sql: Sql, receiver: string, afterId: string, limit: number): Promise<Alert[]> {
  const rows = await sql.query<Interest>(
    `${INTEREST} WHERE receiver = $1 AND heard AND alert_id > $2 ORDER BY alert_id LIMIT ${limit}`,
    [receiver, afterId],
  );
  return rows.map(({ alert }) => alert);
}

export async function replaceInterests(sql: Sql, old: Interest[], current: Interest[]): Promise<void> {
  if (old.length > 0) {
    await sql.query(
      'DELETE FROM alerting.interests WHERE (alert_id, receiver) IN (SELECT * FROM unnest($1::text[], $2::text[]))',
      [old.map(({ alert }) => alert.alert_id), old.map(({ receiver }) => receiver)],
    );
  }
  for (const some of chunksOf(current, ROWS_AT_ONCE)) {
    const rows = some.map((one) => ({ ...one, alert_id: one.alert.alert_id, severity: one.alert.severity }));
    await sql.query(
      'INSERT INTO alerting.interests SELECT * FROM json_populate_recordset(NULL::alerting.interests, $1)',
      [JSON.stringify(rows)],
    );
  }
}

export function groupsOf(sql: Sql, interests: Interest[]): Promise<Group[]> {
  return sql.query(
    'SELECT * FROM alerting.groups WHERE (receiver, thread) IN (SELECT * FROM unnest($1::text[], $2::text[]))',
    [interests.map(({ receiver }) => receiver), interests.map(({ thread }) => thread)],
  );
}

export async function saveGroups(sql: Sql, groups: Group[]): Promise<void> {
  await sql.query(
    `INSERT INTO alerting.groups SELECT * FROM json_populate_recordset(NULL::alerting.groups, $1) ON CONFLICT (receiver, thread)
     DO UPDATE SET first_ms = excluded.first_ms, due_ms = excluded.due_ms, sent_ms = excluded.sent_ms`,
    [JSON.stringify(groups)],
  );
}
