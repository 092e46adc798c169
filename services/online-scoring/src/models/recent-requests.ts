import { messageOf, PortentError } from '@portent/errors';
import type { ValuePair } from '@portent/prediction';
import { MINUTE_MS } from '@portent/time';

const MAX_REQUESTS = 64;
const MAX_VALUES = 50_000;
const KEEP_MS = 10 * MINUTE_MS;

interface Request {
  atMs: number;
  values: number;
  /** Returns the answer's values. Fails if that version cannot answer. */
  replay(version: number): Promise<unknown[]>;
}

export interface Replayed {
  requests: number;
  /** Why the candidate failed on the last of them. */
  failure?: string;
  pairs: ValuePair[];
}

/** The last requests that each model's release answered. The online canary tries a candidate on them. */
export class RecentRequests {
  readonly #ofModels = new Map<string, { requests: Request[]; values: number }>();

  /** `values` is the size of what `replay` holds on to. */
  add(model: string, values: number, replay: Request['replay']): void {
    if (values > MAX_VALUES) return;
    const recent = this.#ofModels.get(model) ?? { requests: [], values: 0 };
    this.#ofModels.set(model, recent);
    recent.requests.push({ atMs: Date.now(), values, replay });
    recent.values += values;
    while (recent.requests.length > MAX_REQUESTS || recent.values > MAX_VALUES)
      recent.values -= recent.requests.shift()?.values ?? 0;
  }

  clear(): void {
    this.#ofModels.clear();
  }

  async replay(model: string, candidate: number, released: number): Promise<Replayed> {
    const recent = this.#ofModels.get(model)?.requests.filter(({ atMs }) => Date.now() - atMs < KEEP_MS) ?? [];
    const replayed: Replayed = { requests: 0, pairs: [] };
    for (const { replay } of recent) {
      try {
        const mine = numbersIn(await replay(candidate));
        const theirs = numbersIn(await replay(released).catch(() => []));
        if (mine.length === theirs.length)
          for (const [at, value] of mine.entries()) replayed.pairs.push({ candidate: value, released: theirs[at] });
      } catch (error) {
        if (error instanceof PortentError && error.kind === 'overloaded') continue;
        // The first failure settles the result. A runaway model would take seconds on each further request.
        return { ...replayed, requests: replayed.requests + 1, failure: messageOf(error) };
      }
      replayed.requests++;
    }
    return replayed;
  }
}

function numbersIn(value: unknown): number[] {
  if (typeof value === 'string') return [];
  return value && typeof value === 'object' ? Object.values(value).flatMap(numbersIn) : [Number(value ?? Number.NaN)];
}
