export { fetchVersion } from './fetch-version.ts';
export { type Meter, measuresOf, unscoredCounter } from './meter.ts';
export { NoModel, predictWindows, SensorModels } from './sensor-models.ts';
export { SERVING, servedModels } from './start.ts';
