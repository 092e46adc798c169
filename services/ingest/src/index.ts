export { probeMqtt } from './mqtt/probe.ts';
export { ingest } from './service.ts';
