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

/** What the check for a leap needs of a run's scores. The summaries of its shards add up to it. */
export interface ScoreSummary {
  histogram: number[];
  total: number;
}

export function summaryOf(scores: number[]): ScoreSummary {
  return { histogram: histogramOf(scores), total: sum(scores) };
}

/**
 * KL(counts ‖ reference). Each bin's count is raised by 1, so that an empty bin gives no infinity. The reference is
 * first scaled to the same total, or the added count would weigh more on the smaller side and show a false difference.
 */
export function divergence(counts: number[], reference: number[]): number {
  const total = sum(counts);
  const scale = total / sum(reference);
  return (
    sum(counts.map((count, bin) => (count + 1) * Math.log((count + 1) / (reference[bin] * scale + 1)))) / (total + BINS)
  );
}
