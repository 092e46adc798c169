import { type Distribution, PERCENTILES } from '@portent/contracts';

/** Values that are not finite count as null. */
export function distributionOf(values: ArrayLike<number>): Distribution {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const count = sorted.length;
  const nulls = values.length - count;
  if (count === 0) return { count, nulls, min: null, max: null, mean: null, std: null, percentiles: [] };

  const [min, max] = [sorted[0], sorted[count - 1]];
  const mean = min + sorted.reduce((sum, value) => sum + (value - min) / count, 0);
  const std = Math.sqrt(sorted.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1));
  const percentiles = Array.from({ length: PERCENTILES }, (_, percent) => {
    const rank = ((count - 1) * percent) / 100;
    const lower = sorted[Math.floor(rank)];
    return lower + (sorted[Math.ceil(rank)] - lower) * (rank % 1);
  });
  return { count, nulls, min, max, mean, std: Number.isFinite(std) ? std : null, percentiles };
}
