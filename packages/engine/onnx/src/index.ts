export { type FusedForest, fuseForest } from './fuse-forest.ts';
export { checkWeightPath, weightPaths } from './weights.ts';
export { field, MalformedModel } from './wire.ts';
export { withoutZipMaps } from './zipmap.ts';
