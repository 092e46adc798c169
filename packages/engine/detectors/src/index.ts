export { Baseline, type Verdict } from './baseline.ts';
export { defaultLearning, type Extent, isShort } from './default-learning.ts';
export { type Cause, type Episode, Episodes } from './episodes.ts';
export { hasLearned, type LearningPeriod, MIN_LEARNING_ROWS } from './learning-period.ts';
export { sensitivityOf, thresholdOf } from './score.ts';
export { TUNING } from './tuning.ts';
