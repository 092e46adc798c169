/** Adds up numbers, and likewise the items of lists and the properties of objects. Of two texts, the first is kept. */
export function addTotals<Totals>(first: Totals, second: Totals): Totals {
  if (first === undefined) return second;
  if (typeof first === 'number') return (first + Number(second ?? 0)) as Totals;
  if (typeof first !== 'object' || second === undefined) return first;
  const sum = (Array.isArray(first) ? [...first] : { ...first }) as Record<string, unknown>;
  for (const [key, value] of Object.entries(second as object)) sum[key] = addTotals(sum[key], value);
  return sum as Totals;
}
