import { userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@portent/client';
import { collectAll } from '@portent/collections';
import { type Page, type Receipt, ROUTES } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { retry } from '@portent/errors/retry';

const RETRY_PAUSE_MS = 1000;
const MAX_TRIES = 60;
const DRAIN_POLL_MS = 100;

export function connect(url: string): Client {
  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
    throw new PortentError('invalid', `${quote(url)} is not an address. Expected one such as http://127.0.0.1:7400.`);
  }
  return new Client(url, process.env.PORTENT_API_KEY || undefined);
}

/** Who the deployment log and alerts' timelines name. With a stored key, Portent takes that key's name. */
export function actor(): string | undefined {
  const { PORTENT_ACTOR, PORTENT_API_KEY } = process.env;
  try {
    return PORTENT_ACTOR || (PORTENT_API_KEY?.startsWith('portent_') ? undefined : userInfo().username);
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}

/** Tries again for a minute while Portent is busy or restarting. Only for requests that do no harm twice. */
export function retryWhileBusy<Result>(request: () => Promise<Result>): Promise<Result> {
  function mayRetry(error: unknown, tries: number): boolean {
    const isBusy = error instanceof PortentError && ['overloaded', 'unavailable'].includes(error.kind);
    if (isBusy && tries === 1) console.error(`${error.message} Trying again for a minute.`);
    return isBusy;
  }
  return retry({ maxTries: MAX_TRIES, mayRetry, pauseMs: () => RETRY_PAUSE_MS }, request);
}

export function sendReadings(
  client: Client,
  stream: string,
  readings: unknown[],
  query?: { history: true; more: boolean },
): Promise<Receipt> {
  return retryWhileBusy(() => client.call(ROUTES.sendReadings, { params: { stream }, query, body: readings }));
}

/** Every item of a list, as one page. */
export async function wholeList<Item>(items: AsyncIterable<Item>): Promise<Page<Item>> {
  return { items: await collectAll(items), next: null };
}

export async function untilDrained(client: Client, signal?: AbortSignal): Promise<void> {
  while (!signal?.aborted && !(await client.call(ROUTES.status)).drained) await sleep(DRAIN_POLL_MS);
}
