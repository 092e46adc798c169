export { feature } from './service.ts';
export { type Lookup, parseLookups } from './training/lookups.ts';
