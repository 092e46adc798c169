import { setTimeout as sleep } from 'node:timers/promises';
import type { Health } from './health.ts';
import type { Runtime } from './service.ts';

/** Work that stops together. */
export class Scope {
  readonly #stops: (() => unknown)[] = [];

  constructor(readonly health: Health) {}

  readonly onStop: Runtime['onStop'] = (task) => void this.#stops.push(task);

  readonly every: Runtime['every'] = (pauseMs, name, task) => {
    const stopping = new AbortController();
    const loop = (async () => {
      while (await sleep(pauseMs, true, { signal: stopping.signal }).catch(() => false)) {
        await task(stopping.signal).then(
          () => this.health.succeeded(name),
          (error) => this.health.failed(name, error),
        );
      }
    })();
    this.onStop(() => {
      stopping.abort();
      return loop;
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
