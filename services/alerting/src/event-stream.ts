import type { ServerResponse } from 'node:http';
import { ROUTES } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Router } from '@portent/runtime';
import type { Links } from './links.ts';
import { changesAfter, lastPosition } from './store/outbox.ts';

const MAX_CLIENTS = 500;
/** Proxies close a connection that stays silent. */
const KEEP_ALIVE_MS = 15_000;

/** Server-sent events. Each client reads the stored changes at its own pace, so a slow one holds up nothing. */
export class EventStream {
  readonly #clients = new Map<ServerResponse, { position: number; wroteAtMs: number }>();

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

  /** For a timer. */
  async deliver(nowMs: number): Promise<void> {
    if (this.#clients.size === 0) return;
    const last = await lastPosition(this.sql);
    for (const [response, client] of this.#clients) {
      if (response.writableNeedDrain) continue;
      const changes = client.position < last ? await changesAfter(this.sql, client.position) : [];
      if (changes.length === 0 && nowMs - client.wroteAtMs < KEEP_ALIVE_MS) continue;
      const events = changes.map(
        ({ position, alert }) => `id: ${position}\ndata: ${JSON.stringify(this.links.linked(alert))}\n\n`,
      );
      response.write(events.join('') || ': still here\n\n');
      client.position = changes.at(-1)?.position ?? client.position;
      client.wroteAtMs = nowMs;
    }
  }

  close(): void {
    for (const response of this.#clients.keys()) response.end();
  }
}
