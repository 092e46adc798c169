import { DAY_MS } from '@portent/time';
import { hasLearned, type LearningPeriod, MIN_LEARNING_ROWS } from './learning-period.ts';

/** The usual period may take up to this part of an entity's readings. */
const MOST_LEARNED = 0.8;
const SHORT_SHARE = 1 / 3;
const FAST_SHARE = 1 / 5;

export interface Extent {
  rows: number;
  spanMs: number;
}

/** Whether the detector's usual learning period would leave little or nothing to score. */
export function isShort({ rows, spanMs }: Extent): boolean {
  return !hasLearned(undefined, rows * MOST_LEARNED, spanMs * MOST_LEARNED);
}

/**
 * The learning period without `--learn`, or undefined for the detector's default. That default suits a stream of
 * unknown length. A recording's length is known, so a short recording can still be scored, and a long, fast recording
 * can learn a whole day.
 */
export function defaultLearning(extent: Extent): LearningPeriod | undefined {
  if (isShort(extent)) {
    const rows = Math.floor(extent.rows * SHORT_SHARE);
    return rows >= MIN_LEARNING_ROWS ? { rows } : undefined;
  }
  const durationMs = Math.min(DAY_MS, extent.spanMs * FAST_SHARE);
  const rows = Math.floor((extent.rows * durationMs) / extent.spanMs);
  // The period is given in rows, so that a pause early in the recording does not use it up.
  return hasLearned(undefined, rows - 1, durationMs - 1) ? { rows } : undefined;
}
