// One input of a soft sensor for one entity: a track of [time, value] pairs in order of time.
import type { SoftSensor } from '@portent/project';

type Grid = Pick<SoftSensor, 'steps' | 'stepMs' | 'gaps' | 'maxGapMs'>;

/** Adds a value, and drops the values that no later window can reach. */
export function addValue(grid: Grid, track: number[], shiftMs: number, timeMs: number, value: number): void {
  track.splice(endOfThoseBy(track, timeMs), 0, timeMs, value);
  const expired = endOfThoseBy(track, timeMs - shiftMs - grid.steps * grid.stepMs - grid.maxGapMs);
  // Now and then, because closing the gap moves all the rest.
  if (4 * expired > track.length) track.splice(0, expired);
}

/** The model's input at a time, from a track for each metric. Undefined if the rule for gaps cannot fill it. */
export function windowOf(
  sensor: SoftSensor,
  trackOf: (metric: number) => number[],
  timeMs: number,
): Float64Array | undefined {
  const { metrics, steps } = sensor;
  const window = new Float64Array(metrics.length * steps);
  const isWhole = metrics.every(({ shiftMs }, index) =>
    sample(sensor, trackOf(index), timeMs - shiftMs, window.subarray(index * steps)),
  );
  return isWhole ? window : undefined;
}

/** Writes the values of the moments that end at `lastMs`, oldest first. False if the rule for gaps cannot fill one. */
export function sample(
  { steps, stepMs, gaps, maxGapMs }: Grid,
  track: number[],
  lastMs: number,
  into: Float64Array,
): boolean {
  for (let step = 0; step < steps; step++) {
    const atMs = lastMs - (steps - 1 - step) * stepMs;
    const next = endOfThoseBy(track, atMs);
    const ageMs = next === 0 ? Number.POSITIVE_INFINITY : atMs - track[next - 2];
    const last = track[next - 1];
    if (gaps === 'nan') into[step] = ageMs < stepMs ? last : Number.NaN;
    else if (ageMs > maxGapMs) return false;
    else if (gaps === 'interpolate' && next < track.length && track[next] - track[next - 2] <= maxGapMs)
      into[step] = last + ((track[next + 1] - last) * ageMs) / (track[next] - track[next - 2]);
    else into[step] = last;
  }
  return true;
}

/** The index after the last pair of that time or earlier. */
function endOfThoseBy(track: number[], timeMs: number): number {
  let [low, high] = [0, track.length / 2];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (track[2 * middle] <= timeMs) low = middle + 1;
    else high = middle;
  }
  return 2 * low;
}
