import type { ServerResponse } from 'node:http';
import { forEachYielding, groupBy } from '@portent/collections';
import { ROUTES } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Router } from '@portent/runtime';
import type { Links } from './links.ts';
import { type Change, changesAfter, lastPosition } from './store/outbox.ts';

const MAX_CLIENTS = 500;
/** Proxies close a connection that stays silent. */
const KEEP_ALIVE_MS = 15_000;
/** A client that has taken nothing for this long is disconnected. It can resume with Last-Event-ID. */
const MAX_STALL_MS = 60_000;
/** Limits the queries of one round, so that clients that catch up from many positions do not delay current clients. */
const READS_IN_ROUND = 8;

interface Client {
  position: number;
  wroteAtMs: number;
}

/** Server-sent events. Each client reads the stored changes at its own pace, so a slow client delays no other. */
export class EventStream {
  readonly #clients = new Map<ServerResponse, Client>();

  constructor(
    readonly sql: Sql,
    readonly links: Links,
  ) {}

  serve(router: Router): void {
    router.on(ROUTES.streamAlerts, async ({ request, takeResponse }) => {
      if (this.#clients.size >= MAX_CLIENTS)
        throw new PortentError('overloaded', `${MAX_CLIENTS} clients are listening already.`);
      const resumeAt = request.headers['last-event-id'];
      if (resumeAt !== undefined && !/^\d{1,15}$/.test(String(resumeAt))) {
        throw new PortentError(
          'invalid',
          'Last-Event-ID must be the id of an event of this stream, or 0 for all of them.',
        );
      }
      const position = Math.min(Number(resumeAt ?? Number.POSITIVE_INFINITY), await lastPosition(this.sql));
      const response = takeResponse();
      if (request.socket.destroyed) return;
      response.writeHead(200, {
        'content-type': 'text/event-stream',
        'cache-control': 'no-store',
        'x-accel-buffering': 'no',
      });
      // A client that loses the connection before its first event must know where to go on, too.
      response.write(`: connected\nid: ${position}\n\n`);
      response.on('close', () => this.#clients.delete(response));
      this.#clients.set(response, { position, wroteAtMs: Date.now() });
      return undefined;
    });
  }

  async deliver(nowMs: number): Promise<void> {
    if (this.#clients.size === 0) return;
    const last = await lastPosition(this.sql);
    const ready: [ServerResponse, Client][] = [];
    for (const [response, client] of this.#clients) {
      if (!response.writableNeedDrain) ready.push([response, client]);
      else if (nowMs - client.wroteAtMs > MAX_STALL_MS) response.destroy();
    }
    // The clients that are furthest on go first. Among the rest, the clients that have waited longest go first.
    const groups = [...groupBy(ready, ([, { position }]) => position)].sort(([a], [b]) => b - a);
    const lagging = groups.splice(READS_IN_ROUND / 2).sort(([, [[, a]]], [, [[, b]]]) => a.wroteAtMs - b.wroteAtMs);
    for (const [position, clients] of [...groups, ...lagging.slice(0, READS_IN_ROUND / 2)])
      await this.#send(clients, position < last ? await changesAfter(this.sql, position) : [], nowMs);
  }

  /** Clients at one position share one query and one buffer. */
  async #send(clients: [ServerResponse, Client][], changes: Change[], nowMs: number): Promise<void> {
    const events = changes.map(
      ({ position, alert }) => `id: ${position}\ndata: ${JSON.stringify(this.links.linked(alert))}\n\n`,
    );
    const bytes = Buffer.from(events.join('') || ': still here\n\n');
    await forEachYielding(clients, ([response, client]) => {
      if (changes.length === 0 && nowMs - client.wroteAtMs < KEEP_ALIVE_MS) return;
      response.write(bytes);
      client.position = changes.at(-1)?.position ?? client.position;
      client.wroteAtMs = nowMs;
    });
  }

  close(): void {
    for (const response of this.#clients.keys()) response.end();
  }
}
