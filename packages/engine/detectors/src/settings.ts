import type { LearningPeriod } from './learning-period.ts';

/** What the user knows of an entity. None of it is saved with a baseline, so `restore` takes it again. */
export interface BaselineSettings {
  learn?: LearningPeriod;
  /** Moves the threshold, and changes neither a score nor what is learned. The default is 1. */
  sensitivity?: number;
  /** Channels that explain the others, and are never themselves the fault. */
  context?: number[];
  /** For each channel: 1 if only a rise is a fault, -1 if only a fall is, and 0 or nothing if both are. */
  directions?: number[];
  /** Whether rows are left out while the machine is off or in another mode. Sensors may then settle after each gap. */
  hasRestarts?: boolean;
  /** The most rows that are kept until they are fitted together. They are part of the saved state until then. */
  maxOpeningRows?: number;
}

/** What is known of one row, beside its values. */
export interface RowFacts {
  /** Each mode has its own normal. */
  mode?: string;
  /** The row leads up to a known failure, or is part of one. The learning period leaves it out. */
  isNearFailure?: boolean;
}
