import { sum } from '@portent/collections';
import type { LeapLimits } from '@portent/contracts';
import { divergence, histogramOf } from './histogram.ts';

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
  scores: number[],
): LeapState {
  const state = before?.version === version ? before : { version, recent: [], paused: false };
  const wasPaused = state.paused && limits.pause;
  if (scores.length < limits.min_entities) return wasPaused ? state : { version, recent: state.recent, paused: false };

  const counts = histogramOf(scores);
  const reference = counts.map((_, bin) => sum(state.recent.map((run) => run[bin])));
  const found = state.recent.length < MIN_RUNS ? 0 : divergence(counts, reference);
  const leap = found > limits.max_divergence ? { divergence: found, mean: sum(scores) / scores.length } : undefined;
  const paused = leap !== undefined && (wasPaused || (limits.pause && scores.length >= limits.min_entities_to_pause));
  return { version, recent: paused ? state.recent : [...state.recent, counts].slice(-RECENT_RUNS), leap, paused };
}
