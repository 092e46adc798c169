/** The detector's main constants. `bench/detection.ts --vary` moves each by a third and measures again. */
export const TUNING = {
  /** A band aims at one false alarm in this many times the history that it has learned. */
  quietHistories: 15,
  /** The samples that every band starts with, so that the band of a series that has only trended is wide but finite. */
  priorLooks: 2,
  /** An excursion is an independent look at a signal when it reaches this many deviations. */
  lookDeviations: 1,
  /** Under this many looks, a signal cannot be told from a random walk. */
  walkLooks: 5,
  /** A band reaches at least this part further than the farthest normal value, for signals with heavy tails. */
  extremeMargin: 0.1,
  /** Steps have heavier tails than values, so their band is this many times as wide. */
  stepWidening: 1.75,
  /** A flagged excursion that comes back from within this many times the band's reach still widens it a little. */
  mildRatio: 1.5,
  /** Nothing is learned while recent steps have this many times their normal variance. */
  maxUnrest: 2.5,
  /** Rows that the three averages remember. */
  fastRows: 4,
  slowRows: 16,
  recentRows: 128,
  /** However sure it is, a lasting change must be this many deviations of single readings: fewer if it was sudden. */
  shiftDeviations: 1,
  driftDeviations: 3,
  /** A flagged signal stays flagged until it is this part of the band's reach inside it. */
  releaseMargin: 0.25,
};
