const MAX_SELECT_ROUNDS = 40;

/** The values that are not NaN. A typed array's own `filter` is far slower. */
export function presentValues(series: Float64Array): Float64Array {
  const present = new Float64Array(series.length);
  let count = 0;
  for (let row = 0; row < series.length; row++) if (!Number.isNaN(series[row])) present[count++] = series[row];
  return present.subarray(0, count);
}

/** The middle of the values that are present, by quickselect; NaN when there are none. */
export function median(series: Float64Array): number {
  const values = presentValues(series);
  const middle = values.length >> 1;
  let [low, high] = [0, values.length - 1];
  for (let rounds = 0; low < high; rounds++) {
    // Some orders of values would take quadratic time.
    if (rounds === MAX_SELECT_ROUNDS) return values.sort()[middle];
    const pivot = values[middle];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const held = values[left];
      values[left++] = values[right];
      values[right--] = held;
    }
    if (right < middle) low = left;
    if (left > middle) high = right;
  }
  return values[middle] ?? Number.NaN;
}

/** NaN for an empty series. */
export function meanOf(series: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < series.length; row++) sum += series[row];
  return sum / series.length;
}
