import type { Health } from '../health.ts';
import { untilDueMs } from './beats.ts';
import type { Probe, Probes } from './probes.ts';

export interface Tasks {
  /**
   * Runs a task with this pause between runs. A failure shows in the service's health until a run succeeds. `onlyIf`
   * spares the runs that would find nothing to do.
   */
  every(pauseMs: number, name: string, task: (stopping: AbortSignal) => Promise<unknown>, onlyIf?: () => Probe): void;
  /** Adds a task to run on stopping. These run in reverse order. */
  onStop(task: () => Promise<unknown> | unknown): void;
}

/** Work that stops together. */
export class Scope implements Tasks {
  readonly #stops: (() => unknown)[] = [];

  constructor(
    readonly health: Health,
    readonly probes: Probes,
  ) {}

  readonly onStop: Tasks['onStop'] = (task) => void this.#stops.push(task);

  readonly every: Tasks['every'] = (pauseMs, name, task, onlyIf) => {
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
