export { backUp } from './back-up.ts';
export { Manifest } from './manifest.ts';
export { neededRanges } from './needed-log.ts';
export { restore } from './restore.ts';
