/** The detector's main constants. `bench/detection.ts --vary` moves each by a third and measures again. */
export const TUNING = {
  /** A band aims at one false alarm in this many times the history that it has learned. */
  quietHistories: 12,
  /** The samples that every band starts with, so that the band of a series that has only trended is wide but finite. */
  priorLooks: 2,
  /** An excursion is an independent look at a signal when it reaches this many deviations. */
  lookDeviations: 1,
  /** Under this many looks, a signal cannot be told from a random walk. */
  walkLooks: 5,
  /** A band reaches at least this part further than the farthest normal value, for signals with heavy tails. */
  extremeMargin: 0.1,
  /** Steps have heavier tails than values, so their band is this many times as wide. */
  stepWidening: 2,
  /** A flagged excursion that comes back from within this many times the band's reach becomes the new record. */
  mildRatio: 1.75,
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
  /** Old rows lose half their weight in this time. */
  halfLifeDays: 15,
  /** A change is slowly learned while it is within this many times the band's reach, */
  forgettingRatio: 2,
  /** and within this many times the reach of the signal's usual wander. */
  suddenForgettingRatio: 3,
  /** A sensor that is mostly slow wander learns a slight change this many times as fast. */
  seasonSpeed: 4,
  /** A change that came gradually is slowly learned within this many times the band's reach. */
  creepForgettingRatio: 3,
  /** A signal's steps must be this many times larger than usual, beyond the usual, to count as swinging. */
  leastSwing: 2,
  /** The limit of a swing lies this many times as far above the usual swing as the highest normal one. */
  swingMargin: 2.5,
  /** An event counts towards a habit if it takes at most this share of the time since the event before. */
  habitShare: 0.1,
  /** A sensor has a relation if its partners leave at most this share of its variance unexplained, on held-out rows. */
  maxUnexplained: 0.36,
  /** A linear fit only approximates a relation, so it may be off by this part of the sensor's deviation. */
  modelError: 0.25,
  /** The mean length of on or off phases must change by this much, as a logarithm. */
  leastCycleChange: 0.25,
};
