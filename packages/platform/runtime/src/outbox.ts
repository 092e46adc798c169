// A service commits its messages as rows, together with the change that they report, and sends them afterwards. A crash
// in between sends them again under the same ids.

import { type Database, GroupCommit, type Sql, type Transaction } from '@portent/database';
import type { Probe } from './scheduling/probes.ts';
import type { Tasks } from './scheduling/scope.ts';

export interface OutboxTable<Row> {
  /** The lock that one replica at a time holds while it sends. */
  lock: string;
  /** Selects unsent rows in the order of sending. `keys` are those that callers gave to `send`. */
  unsent(keys: string[]): Probe;
  publish(rows: Row[], sql: Transaction): Promise<void>;
  markSent(rows: Row[], sql: Sql): Promise<unknown>;
}

/** Sends the rows of a table to their topics, in order and at least once. */
export class Outbox<Row = unknown> {
  readonly #sends = new GroupCommit<string[]>((keys) => this.#sendAll(keys.flat()));

  constructor(
    readonly database: Database,
    readonly table: OutboxTable<Row>,
  ) {}

  /** Resolves once the rows that were committed before the call have been sent. */
  readonly send = (keys: string[] = []): Promise<void> => this.#sends.add([keys]);

  /** Sends on a timer too, for the rows of a replica that crashed. */
  sendEvery(pauseMs: number, { every }: Pick<Tasks, 'every'>): void {
    every(
      pauseMs,
      this.table.lock,
      () => this.send(),
      () => this.table.unsent([]),
    );
  }

  async #sendAll(keys: string[]): Promise<void> {
    const { database, table } = this;
    const [text, ...parameters] = table.unsent(keys);
    while ((await database.query(`SELECT WHERE EXISTS (${text})`, parameters)).length > 0) {
      await database.exclusively(table.lock, async (sql) => {
        const rows = await sql.query<Row>(text, parameters);
        await table.publish(rows, sql);
        await table.markSent(rows, sql);
      });
    }
  }
}
