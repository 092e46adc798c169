const MIN_RISES = 5;
/** Each reset asks for this many more rises as evidence. */
const RISES_FOR_A_RESET = 20;
/** A valve or damper that is fully open reads one of these. */
export const FULL_SCALES = [1, 100];

export function isReset(before: number, after: number): boolean {
  return after >= 0 && after < before / 2;
}

/**
 * Whether readings are of a total that only rises, apart from resets. A damper that ramps up does that too, but stops
 * at a ceiling: full scale, or the same value each time.
 */
export function isCounter(readings: Float64Array): boolean {
  let [rises, resets, highest, rowsAtHighest, arrivals] = [0, 0, readings[0], 0, 0];
  for (let row = 1; row < readings.length; row++) {
    const [before, reading] = [readings[row - 1], readings[row]];
    if (reading > before) rises++;
    else if (isReset(before, reading)) resets++;
    else if (reading < before) return false;
    if (reading > highest) [highest, rowsAtHighest, arrivals] = [reading, 0, 0];
    if (reading === highest) rowsAtHighest++;
    if (reading === highest && reading > before) arrivals++;
  }
  const hasCeiling = rowsAtHighest > MIN_RISES * arrivals && (arrivals > 1 || FULL_SCALES.includes(highest));
  return !hasCeiling && rises >= MIN_RISES + RISES_FOR_A_RESET * resets;
}
