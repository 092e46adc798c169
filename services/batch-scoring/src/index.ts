export { type BaselineState, baselineScorer } from './scoring/baseline-scorer.ts';
export { judgeLeap, type LeapState } from './scoring/leap.ts';
export { onnxScorer } from './scoring/onnx-scorer.ts';
export { type Occasion, type RowSource, type Scored, type Scorer, scoreEntities } from './scoring/run.ts';
export { Timetable } from './scoring/timetable.ts';
export { batchScoring } from './service.ts';
