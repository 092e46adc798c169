export { objections } from './project/breaks.ts';
export { modelRegistry } from './service.ts';
export { readReleases, readVersionFiles } from './stored-models.ts';
