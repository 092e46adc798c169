export { lastKeyOf, leavesOf, parseDeviceJson, pathReader, valueAtPath } from './device-json.ts';
export {
  formatBytes,
  formatCount,
  formatInstant,
  formatNumber,
  formatSpan,
  formatTime,
  plainText,
  signed,
  storableText,
} from './format.ts';
export { checkNesting } from './json-nesting.ts';
