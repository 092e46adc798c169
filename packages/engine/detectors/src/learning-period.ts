import { PortentError } from '@portent/errors';

/** The start of an entity's rows, or those between two times. Earlier rows are then neither learned nor scored. */
export type LearningPeriod = { rows: number } | { durationMs: number } | { fromMs: number; toMs: number };

/** Fewer rows than this say nothing about what is normal, so no learning period ends sooner. */
export const MIN_LEARNING_ROWS = 10;

const DAY_MS = 86_400_000;
const DEFAULT_MIN_ROWS = 200;
const DEFAULT_FAST_ROWS = 400;
const FAST_INTERVAL_MS = 25_000;

export function checkLearningPeriod(period: LearningPeriod): void {
  if ('rows' in period) {
    if (Number.isInteger(period.rows) && period.rows >= MIN_LEARNING_ROWS) return;
    throw new PortentError('invalid', `Learning takes a whole number of rows, at least ${MIN_LEARNING_ROWS}.`);
  }
  if (!('toMs' in period ? period.toMs > period.fromMs : period.durationMs > 0))
    throw new PortentError('invalid', 'Learning takes a duration longer than zero.');
}

/**
 * Whether a row that follows `rows` others, `elapsedMs` after the first, is past the learning period.
 *
 * The default is a day, because most equipment has a daily rhythm, and at least 200 rows. Recordings with readings
 * seconds apart are seldom a day long, so they get 400 rows.
 */
export function hasLearned(period: LearningPeriod | undefined, rows: number, elapsedMs: number, timeMs = 0): boolean {
  if (rows < MIN_LEARNING_ROWS) return false;
  if (period && 'toMs' in period) return timeMs >= period.toMs;
  if (period) return 'rows' in period ? rows >= period.rows : elapsedMs >= period.durationMs;
  if (elapsedMs >= DAY_MS) return rows >= DEFAULT_MIN_ROWS;
  return rows >= DEFAULT_FAST_ROWS && elapsedMs / rows < FAST_INTERVAL_MS;
}
