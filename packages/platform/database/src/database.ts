import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { type BulkRead, bulkReader } from './bulk-read.ts';
import { type ColumnTypes, encodeCopy } from './copy.ts';
import { BACKEND_ID, SilenceWatch } from './silence-watch.ts';
import { explainTls, withLibpqTls } from './tls.ts';

export interface Sql {
  query<Row = Record<string, unknown>>(text: string, parameters?: unknown[]): Promise<Row[]>;
}

export interface BulkSql extends Sql {
  bulkRead: BulkRead;
}

export interface Transaction extends BulkSql {
  /** Inserts many rows at once. Each row has a value for each of `columns`, in their order. */
  copy(table: string, columns: ColumnTypes, rows: unknown[][]): Promise<void>;
}

const MAX_CONNECTIONS = 8;
/** Training sets take up to eight at once, which leaves the rest for online look-ups. */
const MAX_PREPARED_CONNECTIONS = 12;
const CONNECT_TIMEOUT_MS = 30_000;
/** Longer than the pauses of a quiet deployment, since a new connection costs as much as a hundred queries. */
const IDLE_CONNECTION_MS = 30_000;
const RECLAIM_PAUSE_MS = 200;
const CONNECTION_FAILURE = '08006';
/** The last resort against a frozen process's locks. Its peers end them sooner, once its heartbeat has stopped. */
const IDLE_TRANSACTION_TIMEOUT_MS = 120_000;
const SIGN_OF_LIFE_MS = IDLE_TRANSACTION_TIMEOUT_MS / 4;

// Offsets, counts and times in milliseconds all fit a double.
const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** Takes a shared lock on the name until the transaction ends. It blocks `exclusively`, but not other shared locks. */
export async function shareLock(transaction: Transaction, name: string): Promise<void> {
  await transaction.query('SELECT pg_advisory_xact_lock_shared(hashtextextended($1, 0))', [`portent ${name}`]);
}

function isPlain(error: unknown): error is Error {
  return error instanceof Error && error.constructor === Error && !('code' in error);
}

/** pg reports a connection that is lost, or not to be had in time, as a plain Error. It gets Postgres's code for that. */
function withCode(error: unknown): never {
  throw isPlain(error) ? Object.assign(error, { code: CONNECTION_FAILURE }) : error;
}

/** Lets a process that is alive compute for as long as it needs within a transaction. Returns a function that stops it. */
function keepAlive(client: pg.PoolClient): () => void {
  let isAsking = false;
  const timer = setInterval(async () => {
    if (isAsking) return;
    isAsking = true;
    await client.query('-- still working').catch(() => {});
    isAsking = false;
  }, SIGN_OF_LIFE_MS).unref();
  return () => clearInterval(timer);
}

/** `settings` are applied by a query, because a pooler refuses settings in the connection request. */
function openPool(url: string, options: pg.PoolConfig, settings: Record<string, string> = {}): pg.Pool {
  const all = { idle_in_transaction_session_timeout: String(IDLE_TRANSACTION_TIMEOUT_MS), ...settings };
  const pool = new pg.Pool({
    connectionString: withLibpqTls(url),
    types,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    idleTimeoutMillis: IDLE_CONNECTION_MS,
    async onConnect(client) {
      // A lost connection is reported by the next query on it. Without listeners it would also end the process.
      client.on('error', () => {});
      const identify = SilenceWatch.of(url).add(client as pg.Client);
      const { rows } = await client.query(
        `SELECT ${BACKEND_ID} AS backend, set_config(key, value, false)
         FROM pg_stat_get_activity(pg_backend_pid()), json_each_text($1)`,
        [all],
      );
      identify(rows[0].backend);
    },
    ...options,
  });
  pool.on('error', () => {});
  return pool;
}

export class Database implements BulkSql {
  readonly #pool: pg.Pool;
  readonly #preparedPool: pg.Pool;
  readonly #claims = new Set<pg.PoolClient>();
  #isClosed = false;

  constructor(
    readonly url: string,
    /** The connection's name in `pg_stat_activity`. */
    readonly connectionName = 'portent',
  ) {
    this.#pool = openPool(url, { application_name: connectionName, max: MAX_CONNECTIONS });
    this.#preparedPool = openPool(
      url,
      { application_name: connectionName, max: MAX_PREPARED_CONNECTIONS },
      // Postgres would go on planning for each call's values, which on a partitioned table takes longer than the query.
      { plan_cache_mode: 'force_generic_plan' },
    );
  }

  /** True while a connection of this process to the same database has stopped answering. */
  get isSilent(): boolean {
    return SilenceWatch.of(this.url).isSilent;
  }

  async query<Row>(text: string, parameters?: unknown[]): Promise<Row[]> {
    return (await this.#pool.query(text, parameters).catch(withCode).catch(explainTls)).rows;
  }

  readonly bulkRead: BulkRead = async (types, text, parameters) => {
    const client = await this.#pool.connect().catch(withCode);
    try {
      const rows = await bulkReader(client)(types, text, parameters);
      client.release();
      return rows;
    } catch (error) {
      client.release(true);
      return withCode(error);
    }
  };

  /**
   * Runs a frequent query whose planning takes longer than its execution. It uses its own pool, so other work never
   * blocks it.
   */
  async prepared<Row>(name: string, text: string, values: unknown[]): Promise<Row[]> {
    return (await this.#preparedPool.query({ name, text, values }).catch(withCode)).rows;
  }

  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const client = await this.#pool.connect().catch(withCode);
    const stopKeepingAlive = keepAlive(client);
    // Between two queries, only this hears why the connection ended.
    let whyLost: Error | undefined;
    const noteLoss = (error: Error) => {
      whyLost ??= error;
    };
    client.on('error', noteLoss);
    let isBroken = false;
    try {
      await client.query('BEGIN');
      const result = await work({
        query: async (text, parameters) => (await client.query(text, parameters)).rows,
        bulkRead: bulkReader(client),
        async copy(table, columns, rows) {
          if (rows.length === 0) return;
          const command = `COPY ${table} (${Object.keys(columns).join(', ')}) FROM STDIN (FORMAT binary)`;
          await pipeline(encodeCopy(columns, rows), client.query(copyStreams.from(command)));
        },
      });
      await client.query('COMMIT');
      return result;
    } catch (error) {
      await client.query('ROLLBACK').catch(() => {
        isBroken = true;
      });
      if (whyLost && isPlain(error)) error.message = `The connection to Postgres was lost: ${whyLost.message}`;
      if (isBroken) withCode(error);
      throw error;
    } finally {
      stopKeepingAlive();
      client.off('error', noteLoss).release(isBroken);
    }
  }

  /** A transaction that waits until no other holds the same name, in any process. */
  exclusively<Result>(name: string, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    return this.transaction(async (transaction) => {
      await transaction.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [`portent ${name}`]);
      return work(transaction);
    });
  }

  /** Like `exclusively`, but does nothing while another transaction holds the name. */
  unlessLocked(name: string, work: (transaction: Transaction) => Promise<unknown>): Promise<void> {
    return this.transaction(async (transaction) => {
      const text = 'SELECT WHERE pg_try_advisory_xact_lock(hashtextextended($1, 0))';
      if ((await transaction.query(text, [`portent ${name}`])).length > 0) await work(transaction);
    });
  }

  /** Runs a transaction in which every query sees the same snapshot. */
  atOneMoment<Result>(work: (sql: BulkSql) => Promise<Result>): Promise<Result> {
    return this.transaction(async (transaction) => {
      await transaction.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY');
      return work(transaction);
    });
  }

  /** Takes a name until `close`, or until the process dies. False when another process has it. */
  async claim(name: string): Promise<boolean> {
    const client = await this.#pool.connect();
    const text = 'SELECT pg_try_advisory_lock(hashtextextended($1, 0)) AS ok';
    const isTaken = await client.query(text, [`portent ${name}`]).then(
      ({ rows }) => rows[0].ok,
      () => false,
    );
    if (!isTaken || this.#isClosed) {
      client.release(true);
      return false;
    }
    this.#claims.add(client);
    // Only a query shows that the connection has gone silent.
    const stopKeepingAlive = keepAlive(client);
    // A restart of Postgres frees the name.
    client.once('end', async () => {
      stopKeepingAlive();
      if (!this.#claims.delete(client)) return;
      client.release(true);
      while (!this.#isClosed && !(await this.claim(name).catch(() => false)))
        await sleep(RECLAIM_PAUSE_MS, undefined, { ref: false });
    });
    return true;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const client of this.#claims) if (this.#claims.delete(client)) client.release(true);
    await Promise.all([this.#pool.end(), this.#preparedPool.end()]);
  }
}
