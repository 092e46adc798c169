export { BASELINE_THRESHOLD, Baseline, type Contributor, type Verdict } from './baseline.ts';
export { type LearningPeriod, MIN_LEARNING_ROWS } from './learning-period.ts';
