import { sum } from '@portent/collections';

const BINS = 10;

export function binOf(score: number): number {
  return Math.min(BINS - 1, Math.floor(score * BINS));
}

/** Counts of scores in ten equal bins. */
export function histogramOf(scores: number[]): number[] {
  const counts: number[] = new Array(BINS).fill(0);
  for (const score of scores) counts[binOf(score)]++;
  return counts;
}

/**
 * KL(counts ‖ reference). Each bin gets one more, so that an empty one gives no infinity. The reference is first scaled
 * to the same total, or that one would weigh more on the smaller side and show a difference where there is none.
 */
export function divergence(counts: number[], reference: number[]): number {
  const total = sum(counts);
  const scale = total / sum(reference);
  return (
    sum(counts.map((count, bin) => (count + 1) * Math.log((count + 1) / (reference[bin] * scale + 1)))) / (total + BINS)
  );
}
