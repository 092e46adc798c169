import type { Run } from '@portent/contracts';

const NAMED_FOR_A_REASON = 100;

/**
 * Adds up numbers, and likewise the items of lists and the properties of objects. Of two texts, the first is kept. Lists
 * of ids are joined, up to the number that a run names.
 */
export function addTotals<Totals>(first: Totals, second: Totals): Totals {
  if (first === undefined) return second;
  if (typeof first === 'number') return (first + Number(second ?? 0)) as Totals;
  if (typeof first !== 'object' || second === undefined) return first;
  if (Array.isArray(first) && typeof first[0] === 'string')
    return first.concat(second).slice(0, NAMED_FOR_A_REASON) as Totals;
  const sum = (Array.isArray(first) ? [...first] : { ...first }) as Record<string, unknown>;
  for (const [key, value] of Object.entries(second as object)) sum[key] = addTotals(sum[key], value);
  return sum as Totals;
}

/** Takes the reason of each entity that a shard skipped. */
export function skippedTotals(reasons: ReadonlyMap<string, string>): Pick<Run, 'skipped' | 'skipped_ids'> {
  const [skipped, ids]: [Run['skipped'], Record<string, string[]>] = [{}, {}];
  for (const [entityId, reason] of reasons) {
    skipped[reason] = (skipped[reason] ?? 0) + 1;
    ids[reason] ??= [];
    if (skipped[reason] <= NAMED_FOR_A_REASON) ids[reason].push(entityId);
  }
  return { skipped, skipped_ids: ids };
}
