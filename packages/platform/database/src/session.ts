import { pipeline } from 'node:stream/promises';
import { messageOf, PortentError } from '@portent/errors';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import type { Sql } from './database.ts';
import { checkPooling, isPooled } from './pooler.ts';
import { explainTls, withLibpqTls } from './tls.ts';

const CONNECT_TIMEOUT_MS = 30_000;

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** One connection, for work that streams whole tables. Closing it rolls back what is open. */
export class Session implements Sql {
  private constructor(readonly client: pg.Client) {}

  /** `name` is what `pg_stat_activity` shows. Refuses a pooler that shares sessions. */
  static async open(url: string, name: string): Promise<Session> {
    const client = await connect(url, name);
    await checkPooling(client, () => connect(url, name)).catch(async (error) => {
      await client.end();
      throw error;
    });
    return new Session(client);
  }

  isPooled(): Promise<boolean> {
    return isPooled(this.client);
  }

  async query<Row = Record<string, unknown>>(text: string, parameters?: unknown[]): Promise<Row[]> {
    return (await this.client.query(text, parameters)).rows;
  }

  /** Lifts the limits that the server or the role sets on the time of statements and transactions. */
  async allowLongWork(): Promise<void> {
    await this.query(
      `SELECT set_config(name, '0', false) FROM pg_settings WHERE name IN
       ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout')`,
    );
  }

  /** `target` is a table with a list of its columns. The bytes are in Postgres's binary format. */
  copyOut(target: string): AsyncIterable<Buffer> {
    return this.client.query(copyStreams.to(`COPY ${target} TO STDOUT (FORMAT binary)`));
  }

  async copyIn(target: string, bytes: AsyncIterable<Buffer>): Promise<void> {
    await pipeline(bytes, this.client.query(copyStreams.from(`COPY ${target} FROM STDIN (FORMAT binary)`)));
  }

  close(): Promise<void> {
    return this.client.end();
  }
}

async function connect(url: string, name: string): Promise<pg.Client> {
  const connectionString = withLibpqTls(url);
  try {
    const client = new pg.Client({
      connectionString,
      application_name: name,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      types,
    });
    // A lost connection is reported by the query that meets it.
    client.on('error', () => {});
    await client.connect().catch(explainTls);
    return client;
  } catch (error) {
    throw new PortentError('unavailable', `Cannot connect to Postgres: ${messageOf(error)}. Check DATABASE_URL.`);
  }
}
