// Compares two versions by the numbers that they give for the same inputs, in the predictions' own unit.
import { sum } from '@portent/collections';
import type { CanaryReport, Gate } from '@portent/contracts';
import { gate } from './verdict.ts';

const BINS = 10;
/** A difference warns from this share of the standard deviation of the release's predictions, or of their one value. */
const [SHARE_OF_DEVIATION, SHARE_OF_VALUE] = [0.5, 0.1];

/** NaN where a version gives no number. */
export interface ValuePair {
  candidate: number;
  released: number;
}

/**
 * A candidate that gives no number where the release does is blocked. One that differs may be better, so that only warns,
 * and not at all if it has passed the gate `ofTruth`, on known outcomes.
 */
export function valueGates(pairs: ValuePair[], ofTruth?: Gate): Gate[] {
  const answered = pairs.filter(({ released }) => Number.isFinite(released));
  const both = answered.filter(({ candidate }) => Number.isFinite(candidate));
  const mean = sum(both.map(({ released }) => released)) / both.length;
  const deviation = Math.sqrt(sum(both.map(({ released }) => (released - mean) ** 2)) / both.length);
  const isConstant = both.every(({ released }) => released === both[0].released);
  const limit = isConstant ? SHARE_OF_VALUE * Math.abs(mean || 0) : SHARE_OF_DEVIATION * deviation;
  const difference = gate(
    'prediction_difference',
    both.length > 0 ? meanDifference(both) : null,
    'atMost',
    limit,
    'warn',
  );
  const missing = gate('missing_values', answered.length - both.length, 'atMost', 0, 'block');
  return ofTruth?.result === 'pass' ? [missing] : [missing, difference];
}

export function meanDifference(pairs: ValuePair[]): number {
  return sum(pairs.map(({ candidate, released }) => Math.abs(candidate - released))) / pairs.length;
}

/** Counts each version's values in equal bins between the lowest and the highest value of both. */
export function valueDistributions(pairs: ValuePair[]): Required<NonNullable<CanaryReport['distributions']>> {
  const sorted = Float64Array.from(pairs.flatMap(({ candidate, released }) => [candidate, released])).sort();
  const [low, highest] = [sorted[0], sorted[sorted.length - 1]];
  const high = highest > low ? highest : low + 1;
  function countsOf(side: keyof ValuePair): number[] {
    const counts = new Array<number>(BINS).fill(0);
    for (const pair of pairs) counts[Math.min(BINS - 1, Math.floor((BINS * (pair[side] - low)) / (high - low)))]++;
    return counts;
  }
  return { candidate: countsOf('candidate'), released: countsOf('released'), range: [low, high] };
}
