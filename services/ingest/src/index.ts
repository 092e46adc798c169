export { ingest } from './service.ts';
export { listenToMqtt } from './sources/mqtt/listen.ts';
export { SOURCES } from './sources/sources.ts';
