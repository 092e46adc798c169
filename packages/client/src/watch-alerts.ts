import { type Alert, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { Client } from './client.ts';
import { readBlocks } from './events.ts';

const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 10_000;
/** Portent writes at least every 15 seconds, so a connection that is silent for this long is dead. */
const MAX_SILENCE_MS = 45_000;
const PASSING = ['unavailable', 'overloaded', 'failed'];

export interface WatchOptions {
  /** The `id` of the last change that was dealt with, or "0" for all that are kept. By default, from now. */
  after?: string;
  /** Ends the iteration, without an error. */
  signal?: AbortSignal;
  onConnection?(isConnected: boolean): void;
}

/**
 * Every change of every alert, in order. When the connection is lost it connects again and goes on where it was, so no
 * change is missed. It throws only a refusal that trying again cannot mend, such as a wrong key.
 */
export async function* watchAlerts(
  client: Client,
  { after, signal, onConnection }: WatchOptions = {},
): AsyncGenerator<{ id: string; alert: Alert }> {
  let position = after;
  for (let pauseMs = FIRST_PAUSE_MS; !signal?.aborted; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
    const connection = new AbortController();
    const hangUp = () => connection.abort();
    signal?.addEventListener('abort', hangUp);
    let watchdog = setTimeout(hangUp, MAX_SILENCE_MS);
    try {
      const headers = position === undefined ? undefined : { 'last-event-id': position };
      const response = await client.request(ROUTES.streamAlerts, { headers, signal: connection.signal });
      onConnection?.(true);
      for await (const { id, data } of readBlocks(response)) {
        clearTimeout(watchdog);
        pauseMs = FIRST_PAUSE_MS;
        position = id ?? position;
        if (id !== undefined && data !== undefined) yield { id, alert: JSON.parse(data) };
        watchdog = setTimeout(hangUp, MAX_SILENCE_MS);
      }
    } catch (error) {
      if (error instanceof PortentError && !PASSING.includes(error.kind)) throw error;
    } finally {
      clearTimeout(watchdog);
      signal?.removeEventListener('abort', hangUp);
      hangUp();
    }
    if (signal?.aborted) return;
    onConnection?.(false);
    await pause(pauseMs, signal);
  }
}

function pause(pauseMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, pauseMs);
    signal?.addEventListener('abort', end);
  });
}
