import type { StateReader, StateWriter } from '../state.ts';

/** A signal has come nearer when its distance from normal falls to this part of the least so far. */
const PROGRESS = 0.95;
const MIN_PATIENCE_ROWS = 3;
/** How long a signal may go without coming nearer, as a share of the longest that a recurring event may last. */
const PATIENCE = 1 / 16;

/** The approach to normal after a machine has started or changed its mode, such as warming up. */
export class Settling {
  /** The least distance from normal so far; 0 once it has settled or stalled. */
  private nearest = 0;
  private stalledRows = 0;

  get isUnderWay(): boolean {
    return this.nearest > 0;
  }

  start(): void {
    this.nearest = Number.POSITIVE_INFINITY;
    this.stalledRows = 0;
  }

  /** Ends when the signal is within `near` of normal, or has stopped coming nearer. */
  follow(distance: number, near: number, habitRows: number): void {
    if (distance < PROGRESS * this.nearest) [this.nearest, this.stalledRows] = [Math.fround(distance), 0];
    else this.stalledRows++;
    if (distance <= near || this.stalledRows > Math.max(MIN_PATIENCE_ROWS, PATIENCE * habitRows)) this.nearest = 0;
  }

  write(state: StateWriter): void {
    state.count(this.isUnderWay ? 1 + this.stalledRows : 0);
    if (this.isUnderWay) state.float32(this.nearest);
  }

  read(state: StateReader): void {
    const packed = state.isVersion4 ? 0 : state.count();
    this.stalledRows = Math.max(0, packed - 1);
    this.nearest = packed > 0 ? state.float32() : 0;
  }
}

/** Blanks the rows after each start, until the series reaches its centre, or most of the way there. */
export function blankSettling(series: Float64Array, centre: number, starts: number[], maxRows: number): void {
  for (const [at, start] of starts.entries()) {
    const end = Math.min(start + maxRows, (start + (starts[at + 1] ?? series.length)) / 2);
    let row = start;
    while (row < end && (series[row] - centre) * (series[start] - centre) > 0) row++;
    if (row < end || Math.abs(series[row] - centre) < Math.abs(series[start] - centre) / 4)
      series.fill(Number.NaN, start, row);
  }
}
