import { setTimeout as sleep } from 'node:timers/promises';
import { type Answer, type Call, Client } from '@portent/client';
import type { Route, ServiceName } from '@portent/contracts';
import { type Database, GroupCommit } from '@portent/database';
import { PortentError } from '@portent/errors';
import { BEAT_SPREAD_MS } from './scheduling/beats.ts';

export const HEARTBEAT_MS = 2000;
const ALIVE = "seen_at > now() - interval '10 seconds'";
/** Has a row if a process has stopped beating without leaving. */
export const ANY_SILENT = `SELECT FROM runtime.instances WHERE NOT ${ALIVE}`;
const BEAT_FIELDS = ['service', 'error', 'revision'] as const;
const CALL_TIMEOUT_MS = 120_000;
const REMEMBER_MS = 1000;
/** How long a call waits for the database to say where a service is, before it tries the last known address. */
const PATIENCE_MS = 100;

export interface Instance {
  service: ServiceName;
  url: string;
  error: string | null;
  revision: number;
}

/** Services find each other through their heartbeats in the database, so none needs another's address. */
export class Peers {
  #known: { instances: Instance[]; atMs: number } = { instances: [], atMs: 0 };
  readonly #beats = new GroupCommit<Omit<Instance, 'url'>>((beats) => this.#writeBeats(beats), BEAT_SPREAD_MS);
  #asking: { answered: Promise<void>; orGivenUp: Promise<unknown> } | undefined;

  constructor(
    readonly sql: Database,
    readonly ownUrl: string,
    readonly ownServices: ServiceName[],
    /** This process's own. */
    readonly apiKey: string,
  ) {}

  beat(service: ServiceName, error: string | null, revision: number): Promise<void> {
    return this.#beats.add([{ service, error, revision }]);
  }

  /** The services of one process write their heartbeats together. */
  async #writeBeats(beats: Omit<Instance, 'url'>[]): Promise<void> {
    const newest = [...new Map(beats.map((beat) => [beat.service, beat])).values()];
    await this.sql.query(
      `INSERT INTO runtime.instances
       SELECT service, $1, now(), error, revision, $2
       FROM unnest($3::text[], $4::text[], $5::integer[]) AS beat (service, error, revision)
       ON CONFLICT (service, url) DO UPDATE SET
         seen_at = now(), error = excluded.error, revision = excluded.revision, connection_name = $2`,
      [this.ownUrl, this.sql.connectionName, ...BEAT_FIELDS.map((field) => newest.map((beat) => beat[field]))],
    );
  }

  /**
   * A process that froze in a transaction keeps its locks, which its successor needs. This ends such a transaction if
   * it blocks another transaction and its process has stopped sending heartbeats. When that process wakes, its
   * transaction has failed.
   */
  async endFrozenTransactions(): Promise<void> {
    await this.sql.query(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity frozen
       WHERE application_name IN (SELECT connection_name FROM runtime.instances GROUP BY 1 HAVING NOT bool_or(${ALIVE}))
         AND wait_event_type = 'Client' AND state_change < now() - interval '5 seconds'
         AND EXISTS (
           SELECT FROM pg_stat_activity waiting
           WHERE waiting.wait_event_type = 'Lock' AND frozen.pid = ANY(pg_blocking_pids(waiting.pid))
         )`,
    );
  }

  /** Also forgets processes that died without leaving. */
  async leave(service: ServiceName): Promise<void> {
    await this.sql.query(`DELETE FROM runtime.instances WHERE service = $1 AND (url = $2 OR NOT ${ALIVE})`, [
      service,
      this.ownUrl,
    ]);
  }

  /** The most recently seen first. */
  alive(): Promise<Instance[]> {
    return this.sql.query<Instance>(
      `SELECT service, url, error, revision FROM runtime.instances WHERE ${ALIVE} ORDER BY seen_at DESC`,
    );
  }

  /**
   * Yields a service's last known addresses, which work through an outage of the database, and then any new addresses.
   * Each value of `turn` starts at a different replica.
   */
  async *urlsOf(service: ServiceName, turn = 0): AsyncGenerator<string> {
    if (this.ownServices.includes(service)) return yield this.ownUrl;
    const known = () => this.#known.instances.filter((instance) => instance.service === service).map(({ url }) => url);
    if (Date.now() - this.#known.atMs > REMEMBER_MS) await this.#ask().orGivenUp;
    const first = known().sort();
    for (const index of first.keys()) yield first[(turn + index) % first.length];
    await this.#ask().answered;
    yield* known().filter((url) => !first.includes(url));
  }

  #ask() {
    if (this.#asking) return this.#asking;
    const answered = this.alive()
      .then((instances) => {
        // Just after an outage no heartbeat is recent.
        if (instances.length > 0) this.#known = { instances, atMs: Date.now() };
      })
      .finally(() => {
        this.#asking = undefined;
      });
    this.#asking = { answered, orGivenUp: Promise.race([answered.catch(() => {}), sleep(PATIENCE_MS)]) };
    return this.#asking;
  }

  async call<R extends Route>(route: R, call: Call<R>): Promise<Answer<R>> {
    return (await (await this.request(route, call)).json()) as Answer<R>;
  }

  /** The answers of every replica that can be reached. */
  async callEach<R extends Route>(route: R, call: Call<R>): Promise<Answer<R>[]> {
    const replicas = (await this.alive()).filter(({ service }) => service === route.service);
    const signal = AbortSignal.timeout(CALL_TIMEOUT_MS);
    const answers = replicas.map(({ url }) =>
      new Client(url, this.apiKey).call(route, { signal, ...call }).then(
        (answer) => [answer],
        (error) => (error instanceof PortentError && error.details.unreachable ? [] : Promise.reject(error)),
      ),
    );
    return (await Promise.all(answers)).flat() as Answer<R>[];
  }

  /** Tries each replica until one can be reached. */
  async request<R extends Route>(route: R, call: Call<R>): Promise<Response> {
    for await (const url of this.urlsOf(route.service)) {
      try {
        return await new Client(url, this.apiKey).request(route, {
          signal: AbortSignal.timeout(CALL_TIMEOUT_MS),
          ...call,
        });
      } catch (error) {
        if (!(error instanceof PortentError && error.details.unreachable)) throw error;
      }
    }
    throw notRunning(route.service);
  }
}

export function notRunning(service: ServiceName): PortentError {
  return new PortentError(
    'unavailable',
    `The ${service} service is not running. Start it with "portent up --only ${service}".`,
  );
}
