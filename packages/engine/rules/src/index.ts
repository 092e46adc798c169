export { isWorse, type Margin } from './breaches.ts';
export { Calculator } from './calculated/calculator.ts';
export type { Predict } from './calculated/predicted-fields.ts';
export { windowOf } from './calculated/sensor-window.ts';
export { pausesAfter, shortestPauseMs } from './no-data/pauses.ts';
export { RuleEvaluator } from './rule-evaluator.ts';
export { runDetections } from './run-detections.ts';
export type { LifeState, RepairsOf } from './state/lives.ts';
export { ReadingCursor } from './state/reading-cursor.ts';
