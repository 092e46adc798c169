export { present as presentPrediction } from './events/prediction.ts';
export { EventScorer } from './events/scorer.ts';
export { createOnlineScoring } from './service.ts';
