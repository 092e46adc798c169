export { streamingRules } from './service.ts';
