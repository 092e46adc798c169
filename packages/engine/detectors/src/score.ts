// A ratio is a distance from normal, as a multiple of the distance at which normal ends. A score is the same, from 0 to 1.

/** At the default sensitivity, a row is flagged when its score is over this. */
export const BASELINE_THRESHOLD = 0.6;

const STEEPNESS = 1.6;
const ODDS_AT_EDGE = BASELINE_THRESHOLD / (1 - BASELINE_THRESHOLD);

/** 0.6 at the edge of normal, 0.7 at 1.3 times as far out, 0.85 at 2.3 times and 0.95 at 5 times. */
export function scoreOf(ratio: number): number {
  const odds = Math.exp(STEEPNESS * Math.log(ratio)) * ODDS_AT_EDGE;
  return odds / (1 + odds);
}

/** The score above which a row is flagged. A sensitivity of 2 flags rows that are half as far from normal. */
export function thresholdOf(sensitivity: number): number {
  return sensitivity === 1 ? BASELINE_THRESHOLD : Number(scoreOf(1 / sensitivity).toFixed(4));
}

export function sensitivityOf(threshold: number): number {
  return ((ODDS_AT_EDGE * (1 - threshold)) / threshold) ** (1 / STEEPNESS);
}
