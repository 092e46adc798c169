export { attributesOf, cohortIn, RETIRED } from './attributes.ts';
export { changesBetween } from './changes.ts';
export { comparisonsOf } from './comparisons.ts';
export { FileFinder, weightNameOf } from './file-names.ts';
export {
  type FeatureLookup,
  HISTORICAL_MEAN,
  type InputPlan,
  type PlannedInput,
  type Role,
  roleOf,
} from './input-plan.ts';
export { parseJsonFile } from './json-file.ts';
export { loadProject, parseAppliedProject, parseProject, parseStreamsOf } from './load.ts';
export { eventColumns } from './lookups.ts';
export { namesInputs, parseManifest, planOf, scoreFormula } from './manifest.ts';
export { boundsOfResiduals } from './manifest-task.ts';
export { labelMistake, labelOf, matches, matchMistakes, namesOfAlerts } from './matchers.ts';
export { filesOfManifest, loadModelFiles, type ModelFile, type ModelFiles, weightsOf } from './model-files.ts';
export { mqttEntityFinder, mqttFilterOf } from './mqtt-topics.ts';
export { checkNesting } from './nesting.ts';
export type { AlertRoute, Grouping, Maintenance, Receiver } from './notifications.ts';
export { receiverWarnings } from './notifications.ts';
export { declaredModels, runModelOf, viewModelOf } from './online-models.ts';
export type * from './project.ts';
export { type Exclusion, exclusionOf, rowCondition, rowInputs } from './row-conditions.ts';
export { ruleInputs } from './rules.ts';
export { isSoftSensor, reachOfSensors, sensorsOf } from './soft-sensors.ts';
export { isGap } from './streams.ts';
export { verdictsOf } from './tables.ts';
export { decodeSettings, decodeText } from './text.ts';
export { viewsOf } from './views.ts';
export { readUserFile, YamlSource } from './yaml-source.ts';
