// Effect sizes, not tests of significance: with enough rows, every difference is significant.

import { sum } from '@portent/collections';
import type { Distribution, Drift } from '@portent/contracts';

/** Half of what percentiles can resolve. It stands in for an empty bin, whose logarithm is infinite. */
const LEAST_SHARE = 0.005;

/** The shares of training values and of current values that lie below a point. */
type Cut = [training: number, current: number];

export function measureDrift(training: Distribution, values: number[]): Drift {
  // In single precision, as models see them, so that 1/15 is the same value whichever tool wrote the profile.
  const sorted = Float32Array.from(values).filter(Number.isFinite).sort();
  const points = training.percentiles.map(Math.fround);
  const count = sorted.length;
  const mean = count > 0 ? sorted.reduce((total, value) => total + value, 0) / count : null;
  const known = { count, mean, training_mean: training.mean };
  if (mean === null || points.length === 0) return { ...known, psi: null, ks: null, shift: null, outside: null };

  const below = (point: number) => countWhile(sorted, (value) => value < point) / count;
  const upTo = (point: number) => countWhile(sorted, (value) => value <= point) / count;
  const last = points.length - 1;
  /** A value that fills several percentiles, such as a constant or a common 0, is cut on both sides. */
  function cutsAt(point: number): Cut[] {
    const [first, final] = [points.indexOf(point), points.lastIndexOf(point)];
    if (first === final) return [[first / last, upTo(point)]];
    return [
      [Math.max(0, first - 0.5) / last, below(point)],
      [Math.min(last, final + 0.5) / last, upTo(point)],
    ];
  }

  const deciles = new Set(points.filter((_, percent) => percent % 10 === 0 && percent > 0 && percent < last));
  const cuts: Cut[] = [[0, 0], ...[...deciles].flatMap(cutsAt), [1, 1]];
  const terms = cuts.slice(1).map((cut, bin) => {
    const [expected, found] = [0, 1].map((side) => Math.max(LEAST_SHARE, cut[side] - cuts[bin][side]));
    return (found - expected) * Math.log(found / expected);
  });
  const outside = below(points[0]) + 1 - upTo(points[last]);
  const moved = mean - (training.mean ?? mean);
  return {
    ...known,
    psi: sum(terms),
    ks: Math.max(...[...new Set(points)].flatMap(cutsAt).map(([expected, found]) => Math.abs(expected - found))),
    shift: training.std && points[0] < points[last] ? moved / training.std : outside === 0 ? 0 : null,
    outside,
  };
}

function countWhile(sorted: Float32Array, holds: (value: number) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(sorted[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}
