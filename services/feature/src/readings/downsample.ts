import type { Line, ReadingSeries } from '@portent/contracts';
import { isoTime, SECOND_MS } from '@portent/time';

type Points = Pick<Line, 'values' | 'min' | 'max'>;

interface BucketTotals {
  count: number;
  mean: number;
  min: number;
  max: number;
}

/**
 * Keeps rows as they are while there are at most `points`, and otherwise merges them into equal steps. Each step has its
 * extremes, so that a spike of one reading shows at any zoom.
 */
export class Downsampler {
  readonly #stepMs: number;
  readonly #steps = new Map<number, BucketTotals[]>();
  #rows: { timeMs: number; values: (number | null)[] }[] | undefined = [];

  constructor(
    readonly range: { fromMs: number; toMs: number },
    readonly points: number,
    readonly width: number,
  ) {
    this.#stepMs = Math.max(1, Math.ceil((range.toMs - range.fromMs) / points));
  }

  /** Rows must be added in order of time. */
  add(timeMs: number, values: (number | null)[]): void {
    if (this.#rows && this.#rows.push({ timeMs, values }) > this.points) this.#rows = undefined;
    const startMs = timeMs - ((timeMs - this.range.fromMs) % this.#stepMs);
    const tallies =
      this.#steps.get(startMs) ?? values.map(() => ({ count: 0, mean: 0, min: Infinity, max: -Infinity }));
    this.#steps.set(startMs, tallies);
    for (const [at, value] of values.entries()) {
      if (value === null) continue;
      const totals = tallies[at];
      totals.count++;
      totals.mean += value / totals.count - totals.mean / totals.count;
      totals.min = Math.min(totals.min, value);
      totals.max = Math.max(totals.max, value);
    }
  }

  finish(): Omit<ReadingSeries, 'fields'> & { lines: Points[] } {
    const rows = this.#rows;
    const steps = [...this.#steps.values()];
    const column = (at: number, part: keyof BucketTotals) =>
      steps.map((step) => (step[at].count > 0 ? step[at][part] : null));
    return {
      from: isoTime(this.range.fromMs),
      to: isoTime(this.range.toMs),
      step_seconds: rows ? null : this.#stepMs / SECOND_MS,
      times: (rows?.map(({ timeMs }) => timeMs) ?? [...this.#steps.keys()]).map(isoTime),
      lines: Array.from({ length: this.width }, (_, at) =>
        rows
          ? { values: rows.map(({ values }) => values[at]) }
          : { values: column(at, 'mean'), min: column(at, 'min'), max: column(at, 'max') },
      ),
    };
  }
}
