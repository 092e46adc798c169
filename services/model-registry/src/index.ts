export { objections } from './project/breaks.ts';
export { modelRegistry } from './service.ts';
