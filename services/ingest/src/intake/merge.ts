/** The fetched messages of one partition: the time of each, and whether more messages wait behind them. */
export interface Run {
  timesMs: number[];
  hasMore: boolean;
}

/**
 * How many messages to take from each partition, so that no partition runs ahead of another that has more to come.
 * Otherwise a backlog would make the slower partitions' readings late. The partition that is furthest behind is taken
 * whole.
 */
export function countsToTake(runs: Run[]): number[] {
  const newest = (timesMs: number[]) =>
    timesMs.reduce((latest, timeMs) => Math.max(latest, timeMs), Number.NEGATIVE_INFINITY);
  const throughMs = Math.min(...runs.filter(({ hasMore }) => hasMore).map(({ timesMs }) => newest(timesMs)));
  return runs.map(({ timesMs }) => {
    const first = timesMs.findIndex((timeMs) => timeMs > throughMs);
    return first < 0 ? timesMs.length : first;
  });
}
