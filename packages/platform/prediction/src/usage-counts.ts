import type { Usage } from '@portent/contracts';

const SHORTEST_MS = 0.01;
/** Each bucket of latencies is this many times as long as the previous bucket. */
const GROWTH = 1.1;
const COUNTS = ['requests', 'rows', 'refused', 'errors', 'degraded'] as const;

/** Tallies add up exactly, across minutes and replicas, which percentiles would not. */
export type UsageCounts = Record<(typeof COUNTS)[number], number> & { buckets: Record<number, number> };

export function emptyUsageCounts(): UsageCounts {
  return { requests: 0, rows: 0, refused: 0, errors: 0, degraded: 0, buckets: {} };
}

export function addLatency({ buckets }: UsageCounts, elapsedMs: number): void {
  const bucket = Math.max(0, Math.round(Math.log(elapsedMs / SHORTEST_MS) / Math.log(GROWTH)));
  buckets[bucket] = (buckets[bucket] ?? 0) + 1;
}

export function summarise(tallies: UsageCounts[]): Omit<Usage, 'model_id' | 'version' | 'via'> {
  const { buckets, ...counts } = emptyUsageCounts();
  for (const tally of tallies) {
    for (const count of COUNTS) counts[count] += tally[count];
    for (const [bucket, count] of Object.entries(tally.buckets)) buckets[+bucket] = (buckets[+bucket] ?? 0) + count;
  }
  // Keys that are whole numbers come in rising order.
  const rising = Object.entries(buckets);
  const total = rising.reduce((sum, [, count]) => sum + count, 0);
  function percentile(share: number): number {
    let reached = 0;
    const found = rising.find(([, count]) => {
      reached += count;
      return reached >= share * total;
    });
    return Number((SHORTEST_MS * GROWTH ** Number(found?.[0])).toPrecision(3));
  }
  return {
    ...counts,
    latency_ms: total > 0 ? { p50: percentile(0.5), p95: percentile(0.95), p99: percentile(0.99) } : null,
  };
}
