// In a failover the old server may vanish without closing its connections, and TCP then waits for many minutes or for
// ever. A timeout would also end queries that are rightly slow, so this asks the server whether it is working on each
// quiet query.
import type { Socket } from 'node:net';
import pg from 'pg';
import { withLibpqTls } from './tls.ts';

const CHECK_PAUSE_MS = 2000;
/** The server is asked about a query that has been quiet for this long, and again after as long. */
const ASK_AFTER_MS = 4000;
const ASK_TIMEOUT_MS = 5000;
/** A connection is closed once it has been quiet for this long, and the server is not working on it. */
const CLOSE_AFTER_MS = 10_000;
/** The longer limit for when the server cannot be asked, or a slow network may still be carrying the query. */
const CLOSE_IN_DOUBT_AFTER_MS = 60_000;

/** A process id alone may mean another session after a failover. */
export const BACKEND_ID = "pid || ' ' || extract(epoch FROM backend_start)";

interface Watched {
  socket: Socket;
  /** Undefined until the connection has answered its first query. */
  backend?: string;
  bytes: number;
  /** By `performance.now()`: when bytes last moved, when it was last idle, and when the server last worked on it. */
  activeAtMs: number;
  idleAtMs: number;
  workingAtMs: number;
}

const watches = new Map<string, SilenceWatch>();

/** Finds the connections to one database that will never answer, and closes them so that their queries fail. */
export class SilenceWatch {
  readonly #clients = new Map<pg.Client, Watched>();
  #timer: NodeJS.Timeout | undefined;
  /** At the last check, the server knew nothing of a query that waited for its answer. */
  #hasIdleBackend = false;

  /** Returns the watch that all pools of the process share for this database. */
  static of(url: string): SilenceWatch {
    const watch = watches.get(url) ?? new SilenceWatch(url);
    watches.set(url, watch);
    return watch;
  }

  private constructor(readonly url: string) {}

  /** True while a query has no answer and the server has not said that it is working on it. */
  get isSilent(): boolean {
    return this.#waitingFor(2 * ASK_AFTER_MS + CHECK_PAUSE_MS).length > 0 || this.#hasIdleBackend;
  }

  /** Returns a function that takes the connection's `BACKEND_ID`. */
  add(client: pg.Client): (backend: string) => void {
    const nowMs = performance.now();
    const watched: Watched = {
      socket: client.connection.stream as Socket,
      bytes: 0,
      activeAtMs: nowMs,
      idleAtMs: nowMs,
      workingAtMs: nowMs,
    };
    this.#clients.set(client, watched);
    watched.socket.once('close', () => this.#clients.delete(client));
    this.#schedule();
    return (backend) => Object.assign(watched, { backend });
  }

  #schedule(): void {
    this.#timer ??= setTimeout(async () => {
      await this.#check();
      this.#timer = undefined;
      if (this.#clients.size > 0) this.#schedule();
    }, CHECK_PAUSE_MS).unref();
  }

  /** The connections that have waited for an answer for `durationMs` without a sign of progress. */
  #waitingFor(durationMs: number): Watched[] {
    const nowMs = performance.now();
    return [...this.#clients].flatMap(([client, watched]) => {
      const bytes = watched.socket.bytesRead + watched.socket.bytesWritten;
      const isIdle = (client as pg.Client & { readyForQuery: boolean }).readyForQuery && watched.socket.writable;
      if (isIdle) watched.idleAtMs = nowMs;
      if (bytes !== watched.bytes) Object.assign(watched, { bytes, activeAtMs: nowMs });
      return nowMs - Math.max(watched.activeAtMs, watched.idleAtMs, watched.workingAtMs) >= durationMs ? [watched] : [];
    });
  }

  async #check(): Promise<void> {
    const quiet = this.#waitingFor(ASK_AFTER_MS);
    this.#hasIdleBackend &&= quiet.length > 0;
    if (quiet.length === 0) return;
    const asker = new pg.Client({
      connectionString: withLibpqTls(this.url),
      application_name: 'portent watch',
      connectionTimeoutMillis: ASK_TIMEOUT_MS,
      query_timeout: ASK_TIMEOUT_MS,
    }).on('error', () => {});
    try {
      await asker.connect();
      const { rows } = await asker.query<{ backend: string }>(
        `SELECT ${BACKEND_ID} AS backend FROM pg_stat_activity
         WHERE state NOT LIKE 'idle%' AND wait_event_type IS DISTINCT FROM 'Client'`,
      );
      const working = new Set<string | undefined>(rows.map(({ backend }) => backend));
      for (const watched of quiet) if (working.has(watched.backend)) watched.workingAtMs = performance.now();
      this.#hasIdleBackend = this.#waitingFor(ASK_AFTER_MS).some((watched) => quiet.includes(watched));
      const silent = this.#waitingFor(CLOSE_AFTER_MS).filter(({ socket }) => socket.writableLength === 0);
      const backends = this.#close([...silent, ...this.#waitingFor(CLOSE_IN_DOUBT_AFTER_MS)]);
      // The server may still hold their locks.
      if (backends.length > 0)
        await asker.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${BACKEND_ID} = ANY($1)`, [
          backends,
        ]);
    } catch {
      this.#close(this.#waitingFor(CLOSE_IN_DOUBT_AFTER_MS));
    } finally {
      void asker.end();
      asker.connection.stream.destroy();
    }
  }

  /**
   * Closes the silent connections, and also long-unused connections, which would go silent next. Returns their
   * backends.
   */
  #close(silent: Watched[]): string[] {
    if (silent.length === 0) return [];
    const sinceMs = performance.now() - CLOSE_AFTER_MS;
    const unused = [...this.#clients.values()].filter(
      ({ activeAtMs, workingAtMs }) => Math.max(activeAtMs, workingAtMs) < sinceMs,
    );
    const all = [...new Set([...silent, ...unused])];
    for (const { socket } of all) socket.destroy(new Error('Postgres stopped answering on this connection'));
    return all.flatMap(({ backend }) => backend ?? []);
  }
}
