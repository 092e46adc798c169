export { decodeSettings, decodeText } from './decode.ts';
export {
  formatBytes,
  formatCount,
  formatNumber,
  formatSpan,
  formatTime,
  plainText,
  signed,
  timeText,
} from './format.ts';
export { checkNesting } from './json-nesting.ts';
