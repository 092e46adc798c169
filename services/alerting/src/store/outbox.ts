import { type Alert, TOPICS } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { Outbox, type Topics } from '@portent/runtime';
import type { Links } from '../links.ts';

const CHANGES_AT_ONCE = 1000;

/** Sending a change gives it its position, by which the event stream and the notifications follow the changes. */
export function alertOutbox(database: Database, topics: Topics, links: Links) {
  return new Outbox<{ id: number; alert: Alert }>(database, {
    lock: 'sending alerts',
    unsent: () => [
      `SELECT id, alert FROM alerting.changes WHERE position IS NULL ORDER BY id LIMIT ${CHANGES_AT_ONCE}`,
    ],
    publish: (changes) =>
      topics.publishByEntity(
        TOPICS.alerts,
        changes.map(({ alert }) => links.linked(alert)),
      ),
    markSent: async (changes, sql) =>
      sql.query(
        `UPDATE alerting.changes SET position = $2 + sent.number
         FROM unnest($1::bigint[]) WITH ORDINALITY AS sent (change_id, number) WHERE id = sent.change_id`,
        [changes.map(({ id }) => id), await lastPosition(sql)],
      ),
  });
}

export async function lastPosition(sql: Sql): Promise<number> {
  return (await sql.query<{ last: number }>('SELECT coalesce(max(position), 0) AS last FROM alerting.changes'))[0].last;
}

export interface Change {
  position: number;
  alert: Alert;
}

export function changesAfter(sql: Sql, position: number): Promise<Change[]> {
  return sql.query(
    `SELECT position, alert FROM alerting.changes WHERE position > $1 ORDER BY position LIMIT ${CHANGES_AT_ONCE}`,
    [position],
  );
}
