import { untilDueMs } from './beats.ts';
import type { Health } from './health.ts';
import type { Probes } from './probes.ts';
import type { Runtime } from './service.ts';

/** Work that stops together. */
export class Scope {
  readonly #stops: (() => unknown)[] = [];

  constructor(
    readonly health: Health,
    readonly probes: Probes,
  ) {}

  readonly onStop: Runtime['onStop'] = (task) => void this.#stops.push(task);

  readonly every: Runtime['every'] = (pauseMs, name, task, onlyIf) => {
    const stopping = new AbortController();
    let running: Promise<void> | undefined;
    const run = async () => {
      try {
        const hasWork = !onlyIf || (await this.probes.finds(onlyIf()));
        if (hasWork && !stopping.signal.aborted) await task(stopping.signal);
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
