export { actor, connect, patiently, sendReadings, untilDrained } from './connect.ts';
export { prepareTarget, type Target } from './output-file.ts';
export { manifestIn, publish, readVersion, releaseInitial } from './publish-model.ts';
export { factorsText } from './score-file/factors.ts';
export { type ScoreFileOptions, scoreRows } from './score-file/score-file.ts';
export { sendFiles } from './send-files.ts';
export { uploadTable } from './upload-table.ts';
