/** The detector's constants. `bench/detection.ts --vary` moves each by a third and measures again. */
export const TUNING = {
  /** Bands aim at one false alarm, over all channels, in this many times the history learned so far. */
  quietHistories: 10,
  /** Looks that every band starts with, so that one that has only ever trended is wide but finite. */
  priorLooks: 2,
  /** An excursion is an independent look at a signal when it reaches this many deviations. */
  lookDeviations: 1,
  /** A band reaches at least this far past the farthest normal value, for signals with heavy tails. */
  extremeMargin: 1.1,
  /** Rows that the fast and the slow average remember. */
  fastRows: 4,
  slowRows: 16,
  /** A flagged signal stays flagged until it is back within this part of its band. */
  releaseRatio: 0.6,
};
