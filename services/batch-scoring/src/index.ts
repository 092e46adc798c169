export { batchScoring } from './service.ts';
