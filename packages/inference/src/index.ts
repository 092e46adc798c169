export type { AnomalyModel } from './anomaly-model.ts';
export { checkModel } from './check-model.ts';
export { LoadedVersion } from './loaded-version.ts';
export { ModelFailure } from './model-process.ts';
