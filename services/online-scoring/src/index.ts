export { present as presentPrediction } from './events/prediction.ts';
export { EventScorer } from './events/scorer.ts';
export type { FeatureFinder } from './rows/inputs.ts';
export { RowPredictor, type Runnable } from './rows/predictor.ts';
export { createOnlineScoring } from './service.ts';
