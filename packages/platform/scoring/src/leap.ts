import { sum } from '@portent/collections';
import type { LeapLimits } from '@portent/contracts';
import { divergence, type ScoreSummary } from './histogram.ts';

const RECENT_RUNS = 24;
const MIN_RUNS = 3;

export interface LeapState {
  version: number;
  /** Histograms of the latest published runs. */
  recent: number[][];
  /** Set if the scores of the last evaluated run leapt. */
  leap?: { divergence: number; mean: number };
  paused: boolean;
}

/**
 * Compares a run with the version's recent runs. A published run joins them, so a lasting change soon counts as normal.
 * A withheld run does not, so a pause lasts until the scores return to their earlier distribution.
 */
export function evaluateLeap(
  limits: LeapLimits,
  before: LeapState | undefined,
  version: number,
  { histogram: counts, total }: ScoreSummary,
): LeapState {
  const size = sum(counts);
  const state = before?.version === version ? before : { version, recent: [], paused: false };
  const wasPaused = state.paused && limits.pause;
  if (size < limits.min_entities) return wasPaused ? state : { version, recent: state.recent, paused: false };

  const reference = counts.map((_, bin) => sum(state.recent.map((run) => run[bin])));
  const found = state.recent.length < MIN_RUNS ? 0 : divergence(counts, reference);
  const leap = found > limits.max_divergence ? { divergence: found, mean: total / size } : undefined;
  const paused = leap !== undefined && (wasPaused || (limits.pause && size >= limits.min_entities_to_pause));
  return { version, recent: paused ? state.recent : [...state.recent, counts].slice(-RECENT_RUNS), leap, paused };
}
