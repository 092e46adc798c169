export { accuracyOf, type Labelled, ratio } from './accuracy.ts';
export { type BaselineState, type BaselineStates, baselineScorer } from './baseline-scorer.ts';
export { accountFor, uncovered } from './coverage.ts';
export { binOf, divergence, histogramOf } from './histogram.ts';
export { inputReader } from './inputs.ts';
export { judgeLeap, type LeapState } from './leap.ts';
export { onnxScorer } from './onnx-scorer.ts';
export { type Occasion, type RowSource, type Scored, type Scorer, scheduledOccasion, scoreEntities } from './run.ts';
export { type Positions, Timetable } from './timetable.ts';
