export { modelRegistry } from './service.ts';
