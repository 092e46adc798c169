export { attributesOf, cohortIn, RETIRED } from './attributes.ts';
export { loadProject, parseProject } from './load.ts';
export { loadModelFiles, type ModelFiles, parseManifest, scoreFormula } from './manifest.ts';
export type * from './project.ts';
export { type Exclusion, exclusionOf, rowCondition, rowInputs } from './row-conditions.ts';
export { isGap } from './streams.ts';
export { decodeText } from './text.ts';
export { viewsOf } from './views.ts';
export { readUserFile, YamlSource } from './yaml-source.ts';
