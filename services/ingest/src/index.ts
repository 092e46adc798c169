export { Cleaner } from './accept/cleaner.ts';
export { streamInfo } from './accept/stream-info.ts';
export { parseEntityRecord } from './entities/changes.ts';
export { readEntityList } from './entities/entity-list.ts';
export { probeMqtt } from './mqtt/probe.ts';
export { Refiner, type SeenReadings } from './refine/refiner.ts';
export { ingest } from './service.ts';
