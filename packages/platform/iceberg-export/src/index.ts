export type { Feed } from './exporter.ts';
export { EXPORT, startExport } from './start.ts';
export { EVENT_PREDICTIONS, PREDICTIONS, predictionRow, SCORES } from './tables.ts';
