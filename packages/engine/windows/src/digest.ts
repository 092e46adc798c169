export const MAX_EXACT_VALUES = 256;
/** Rounding a logarithm to this step moves a value by half a percent at most. */
const LOG_STEP = Math.log(1.01);

/** The values behind a percentile, as pairs of value and count in one flat list. */
export type Digest = number[];

/** Beyond 256 values, rounds them so that the list's length depends on their range and not their number. */
export function compress(digest: Digest): Digest {
  if (digest.length <= 2 * MAX_EXACT_VALUES) return digest;
  const counts = new Map<number, number>();
  for (let at = 0; at < digest.length; at += 2) {
    const value = digest[at];
    const rounded = Math.sign(value) * Math.exp(Math.round(Math.log(Math.abs(value)) / LOG_STEP) * LOG_STEP);
    counts.set(rounded, (counts.get(rounded) ?? 0) + digest[at + 1]);
  }
  return [...counts].flat();
}

/** Interpolates between the two nearest ranks, as NumPy does by default. */
export function percentile(digest: Digest, count: number, percent: number): number {
  const order: number[] = [];
  for (let at = 0; at < digest.length; at += 2) order.push(at);
  order.sort((a, b) => digest[a] - digest[b]);

  const rank = ((count - 1) * percent) / 100;
  const lowerRank = Math.floor(rank);
  let index = 0;
  let seen = digest[order[0] + 1];
  while (seen <= lowerRank) seen += digest[order[++index] + 1];
  const lower = digest[order[index]];
  const upper = seen > lowerRank + 1 || index + 1 === order.length ? lower : digest[order[index + 1]];
  return lower + (upper - lower) * (rank - lowerRank);
}
