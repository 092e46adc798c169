export {
  environmentVariables,
  loadProject,
  parseAppliedProject,
  parseStreamsOf,
  variablesNamedIn,
} from './load-project.ts';
export { filesOfManifest, loadModelFiles, weightsOf } from './model-files.ts';
export { readUserFile, readUserText } from './user-file.ts';
