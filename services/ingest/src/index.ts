export { ingest } from './service.ts';
export { SOURCES } from './sources/sources.ts';
