import { type Alert, TOPICS } from '@portent/contracts';
import { type Database, GroupCommit, type Sql } from '@portent/database';
import type { Topics } from '@portent/runtime';
import type { Links } from '../links.ts';

const CHANGES_AT_ONCE = 1000;
export const UNSENT = 'SELECT FROM alerting.changes WHERE position IS NULL LIMIT 1';

/** Sends committed changes of alerts to the topic, in order and at least once. */
export class Outbox {
  readonly #sends = new GroupCommit<null>(() => this.#sendAll());

  constructor(
    readonly database: Database,
    readonly topics: Topics,
    readonly links: Links,
  ) {}

  send(): Promise<void> {
    return this.#sends.add([null]);
  }

  async #sendAll(): Promise<void> {
    while ((await this.database.query(UNSENT)).length > 0) {
      await this.database.exclusively('sending alerts', async (sql) => {
        const changes = await sql.query<{ id: number; alert: Alert }>(
          `SELECT id, alert FROM alerting.changes WHERE position IS NULL ORDER BY id LIMIT ${CHANGES_AT_ONCE}`,
        );
        await this.topics.publishByEntity(
          TOPICS.alerts,
          changes.map(({ alert }) => this.links.linked(alert)),
        );
        await sql.query(
          `UPDATE alerting.changes SET position = $2 + sent.number
           FROM unnest($1::bigint[]) WITH ORDINALITY AS sent (change_id, number) WHERE id = sent.change_id`,
          [changes.map(({ id }) => id), await lastPosition(sql)],
        );
      });
    }
  }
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
