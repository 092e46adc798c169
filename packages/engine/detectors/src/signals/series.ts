/** The values that are not NaN. A typed array's own `filter` is far slower. */
export function presentValues(series: Float64Array): Float64Array {
  const present = new Float64Array(series.length);
  let count = 0;
  for (let row = 0; row < series.length; row++) if (!Number.isNaN(series[row])) present[count++] = series[row];
  return present.subarray(0, count);
}

/** The middle of the values that are present; NaN when there are none. */
export function median(series: Float64Array): number {
  const sorted = presentValues(series).sort();
  return sorted[sorted.length >> 1] ?? Number.NaN;
}

/** NaN for an empty series. */
export function meanOf(series: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < series.length; row++) sum += series[row];
  return sum / series.length;
}
