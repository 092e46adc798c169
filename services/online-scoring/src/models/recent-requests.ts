import type { CanaryReport } from '@portent/contracts';
import { messageOf, PortentError } from '@portent/errors';
import { MINUTE_MS } from '@portent/time';

const MAX_REQUESTS = 64;
const MAX_VALUES = 50_000;
const KEEP_MS = 10 * MINUTE_MS;

interface Request {
  atMs: number;
  values: number;
  /** Fails if that version cannot answer it. */
  replay(version: number): Promise<unknown>;
}

/** The last requests that each model's release answered. A candidate must answer them too: that is the online canary. */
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

  /** Returns null if there are no recent requests. */
  async canary(model: string, candidate: number, released: number): Promise<CanaryReport | null> {
    const requests = this.#ofModels.get(model)?.requests.filter(({ atMs }) => Date.now() - atMs < KEEP_MS) ?? [];
    let [tried, failure]: [number, string?] = [0];
    // Stops at the first failure, which settles the result. A runaway model would take seconds on each further request.
    for (; tried < requests.length && !failure; tried++) {
      failure = await requests[tried].replay(candidate).then(
        () => undefined,
        (error) => (error instanceof PortentError && error.kind === 'overloaded' ? undefined : messageOf(error)),
      );
    }
    if (tried === 0) return null;
    return {
      verdict: failure ? 'blocked' : 'passed',
      candidate_version: candidate,
      released_version: released,
      rows: tried,
      gates: [{ gate: 'failed_requests', value: failure ? 1 : 0, limit: 0, result: failure ? 'block' : 'pass' }],
      summary: failure
        ? `The canary blocked: version ${candidate} fails a request that was answered lately. ${failure.replace(/\.?$/, '.')}`
        : `The canary passed: version ${candidate} answers the last ${tried === 1 ? 'request' : `${tried} requests`} too.`,
    };
  }
}
