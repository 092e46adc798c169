export { predictionIdOf, present, type Scored } from './events/prediction.ts';
export { EventScorer } from './events/scorer.ts';
export { armOf } from './experiments/arms.ts';
export { type ArmTotals, evaluateExperiment, type Findings, sharesOf } from './experiments/statistics.ts';
export {
  experimentsOf,
  expireTrials,
  insertExperiment,
  insertTrials,
  runningExperiments,
  type StoredExperiment,
  saveOutcomes,
  stopExperiment,
  type Trial,
  totalsOf,
} from './experiments/store.ts';
export { fetchVersion } from './fetch-version.ts';
export { meanDifference, type ValuePair, valueDistributions, valueGates } from './gates/values.ts';
export { gate, verdictOf } from './gates/verdict.ts';
export { Meter, measuresOf, unscoredCounter } from './meter.ts';
export { usualValues } from './rows/factors.ts';
export { type FeatureFinder, type FeatureQuestion, gatherInputs } from './rows/inputs.ts';
export { type Gathered, RowPredictor, type Runnable } from './rows/predictor.ts';
export {
  detailsOf,
  failedResult,
  numberOf,
  packDetails,
  type Result,
  type StoredResult,
  unpackResult,
} from './rows/results.ts';
export { type Rows, readFirst } from './rows/rows.ts';
export { StoredFeatures } from './rows/stored-features.ts';
export { lastDue, nextDueInStream } from './runs/due-times.ts';
export { EntityInputs } from './runs/entity-inputs.ts';
export { VersionRun } from './runs/version-run.ts';
export { NoModel, predictWindows, SensorModels } from './sensor-models.ts';
export { SERVING, servedModels } from './start.ts';
