import type { Health } from './health.ts';
import type { Runtime } from './service.ts';

const MAX_ALIGNED_MS = 2000;

/** Frequent tasks share their beats, because waking an idle process costs more than most of them do. */
export function untilDueMs(pauseMs: number): number {
  if (pauseMs > MAX_ALIGNED_MS) return pauseMs;
  // A timer may fire just before its beat.
  const leftMs = pauseMs - (Date.now() % pauseMs);
  return leftMs < pauseMs / 10 ? leftMs + pauseMs : leftMs;
}

/** Work that stops together. */
export class Scope {
  readonly #stops: (() => unknown)[] = [];

  constructor(readonly health: Health) {}

  readonly onStop: Runtime['onStop'] = (task) => void this.#stops.push(task);

  readonly every: Runtime['every'] = (pauseMs, name, task) => {
    const stopping = new AbortController();
    let running: Promise<void> | undefined;
    const run = async () => {
      try {
        await task(stopping.signal);
        this.health.succeeded(name);
      } catch (error) {
        this.health.failed(name, error);
      }
      if (!stopping.signal.aborted) timer = wait();
    };
    const wait = (): NodeJS.Timeout =>
      setTimeout(() => {
        running = run();
      }, untilDueMs(pauseMs));
    let timer = wait();
    this.onStop(() => {
      stopping.abort();
      clearTimeout(timer);
      return running;
    });
  };

  async stop(): Promise<void> {
    for (const step of this.#stops.splice(0).reverse()) {
      try {
        await step();
      } catch (error) {
        this.health.log.warn({ err: error }, 'a step of stopping failed');
      }
    }
  }
}
