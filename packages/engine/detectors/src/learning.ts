import { hasLearned, type LearningPeriod, MIN_LEARNING_ROWS } from './learning-period.ts';
import type { StateReader, StateWriter } from './state.ts';

/** The period ends on time if known failures leave this share of its rows. If they leave less, it goes on. */
const MIN_USABLE_SHARE = 0.25;

/** Follows one entity through its learning period. */
export class Learning {
  isOver = false;
  rows = 0;
  /** Whether the entity had too few rows between the times to learn from, so that it learns by the default. */
  hasMissedPeriod = false;
  private firstMs = 0;
  private lastMs = 0;
  /** What was left out for being near a failure. */
  private skippedRows = 0;
  private skippedMs = 0;

  constructor(private readonly period: LearningPeriod | undefined) {}

  /** Moves on to a row, and ends the period if it is over. False if the period leaves the row out. */
  follow(timeMs: number, isNearFailure = false): boolean {
    const { period, rows } = this;
    if (period && 'toMs' in period) {
      if (timeMs < period.fromMs) return false;
      if (timeMs >= period.toMs && rows < MIN_LEARNING_ROWS) this.hasMissedPeriod = true;
    }
    const seenRows = rows + this.skippedRows;
    if (seenRows === 0) this.firstMs = this.lastMs = timeMs;
    const inForce = this.hasMissedPeriod ? undefined : period;
    const elapsedMs = timeMs - this.firstMs;
    const hasEnough = rows >= Math.max(MIN_LEARNING_ROWS, MIN_USABLE_SHARE * seenRows);
    this.isOver = hasEnough
      ? hasLearned(inForce, seenRows, elapsedMs, timeMs)
      : hasLearned(inForce, rows, elapsedMs - this.skippedMs, timeMs);
    if (this.isOver) return true;
    if (isNearFailure) {
      this.skippedRows++;
      this.skippedMs += timeMs - this.lastMs || 0;
    } else this.rows++;
    this.lastMs = timeMs;
    return !isNearFailure;
  }

  write(state: StateWriter): void {
    state.flags(!this.isOver, this.hasMissedPeriod);
    for (const value of [this.rows, this.firstMs, this.lastMs, this.skippedRows, this.skippedMs]) state.float64(value);
  }

  read(state: StateReader): void {
    const [isLearning, second] = state.flags();
    // Version 4 held its learning period here, if it had one.
    if (state.isVersion4 && second) state.float64();
    this.isOver = !isLearning;
    this.hasMissedPeriod = !state.isVersion4 && second;
    this.rows = state.float64();
    this.firstMs = state.float64();
    this.lastMs = state.isVersion4 ? Number.NaN : state.float64();
    if (state.isVersion4) return;
    this.skippedRows = state.float64();
    this.skippedMs = state.float64();
  }
}
