export { Baseline, MAX_MODES } from './baseline.ts';
export { defaultLearning, type Extent, isShort } from './default-learning.ts';
export { type Cause, type Episode, Episodes } from './episodes.ts';
export type { AnomalyKind, Expected, Explanation } from './explanation.ts';
export { hasLearned, type LearningPeriod, MIN_LEARNING_ROWS } from './learning-period.ts';
export { sensitivityOf, thresholdOf } from './score.ts';
export type { BaselineSettings, RowFacts } from './settings.ts';
export { TUNING } from './tuning.ts';
export type { Verdict } from './verdict.ts';
