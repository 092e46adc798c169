import type { Model } from '@portent/project';
import { BEFORE_ALL_MS } from '@portent/time';
import { type RowSource, type RunTime, scheduledRunTime } from './scorer.ts';

/** For each model: the time up to which its schedule has been handled, and when it last ran. */
export type Positions = Record<string, { throughMs: number; lastDueMs?: number }>;

/** Finds the runs that are due. It skips spans without rows, so a watermark that leaps by years costs nothing. */
export class RunSchedule {
  readonly models: Model[];

  /** All `models` score the same stream. A model without a position starts at `fromMs`. */
  constructor(
    models: Model[],
    readonly sourceOf: (model: Model) => RowSource,
    readonly positions: Positions = {},
    fromMs = BEFORE_ALL_MS,
  ) {
    this.models = models.filter((model) => model.schedule);
    for (const { name } of this.models) positions[name] ??= { throughMs: fromMs };
  }

  /**
   * Yields each group of runs that are due together, in order of time. Every window that ends by `closedMs` has been
   * stored.
   */
  async *due(closedMs: number): AsyncGenerator<{ model: Model; runTime: RunTime }[]> {
    for (;;) {
      const dueTimes: number[] = [];
      for (const model of this.models) dueTimes.push(await this.#nextDue(model, closedMs));
      const dueMs = Math.min(...dueTimes);
      if (dueMs > closedMs) return;
      const models = this.models.filter((_, index) => dueTimes[index] === dueMs);
      yield models.map((model) => ({
        model,
        runTime: scheduledRunTime(model, dueMs, this.positions[model.name].lastDueMs),
      }));
      for (const { name } of models) this.positions[name] = { throughMs: dueMs, lastDueMs: dueMs };
    }
  }

  async #nextDue(model: Model, closedMs: number): Promise<number> {
    const position = this.positions[model.name];
    const next = (afterMs: number) => model.schedule?.next(afterMs) ?? Number.POSITIVE_INFINITY;
    if (position.throughMs > BEFORE_ALL_MS && next(position.throughMs) > closedMs) return Number.POSITIVE_INFINITY;
    const windowEndMs = (await this.sourceOf(model).nextWindowEnd(position.throughMs)) ?? Number.POSITIVE_INFINITY;
    position.throughMs = Math.max(position.throughMs, Math.min(windowEndMs - 1, closedMs));
    return windowEndMs > closedMs ? Number.POSITIVE_INFINITY : next(position.throughMs);
  }
}
