export { AnomalyModel } from './anomaly-model.ts';
export { checkModel } from './check-model.ts';
export { ModelFailure, OnnxSession } from './session.ts';
