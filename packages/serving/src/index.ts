export { fetchVersion } from './fetch-version.ts';
export { NoModel, predictWindows, SensorModels } from './sensor-models.ts';
