import { type Answer, type Call, Client } from '@portent/client';
import type { Route, ServiceName } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';

export const HEARTBEAT_MS = 2000;
const ALIVE = "seen_at > now() - interval '10 seconds'";
const CALL_TIMEOUT_MS = 120_000;

export interface Instance {
  service: ServiceName;
  url: string;
  error: string | null;
  revision: number;
}

/** Services find each other through their heartbeats in the database, so none needs another's address. */
export class Peers {
  constructor(
    readonly sql: Sql,
    readonly ownUrl: string,
    readonly ownServices: ServiceName[],
    readonly apiKey: string | undefined,
  ) {}

  async beat(service: ServiceName, error: string | null, revision: number): Promise<void> {
    await this.sql.query(
      `INSERT INTO runtime.instances VALUES ($1, $2, now(), $3, $4)
       ON CONFLICT (service, url) DO UPDATE SET seen_at = now(), error = $3, revision = $4`,
      [service, this.ownUrl, error, revision],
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

  async urlsOf(service: ServiceName): Promise<string[]> {
    if (this.ownServices.includes(service)) return [this.ownUrl];
    return (await this.alive()).filter((instance) => instance.service === service).map(({ url }) => url);
  }

  async call<R extends Route>(route: R, call: Call<R>): Promise<Answer<R>> {
    return (await (await this.request(route, call)).json()) as Answer<R>;
  }

  /** The answers of every other replica that can be reached. */
  async callOthers<R extends Route>(route: R, call: Call<R>): Promise<Answer<R>[]> {
    const others = (await this.alive()).filter(({ service, url }) => service === route.service && url !== this.ownUrl);
    const signal = AbortSignal.timeout(CALL_TIMEOUT_MS);
    const answers = others.map(({ url }) =>
      new Client(url, this.apiKey).call(route, { signal, ...call }).then(
        (answer) => [answer],
        (error) => (error instanceof PortentError && error.details.unreachable ? [] : Promise.reject(error)),
      ),
    );
    return (await Promise.all(answers)).flat() as Answer<R>[];
  }

  /** Tries each replica until one can be reached. */
  async request<R extends Route>(route: R, call: Call<R>): Promise<Response> {
    for (const url of await this.urlsOf(route.service)) {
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
