export {
  formatBytes,
  formatCount,
  formatInstant,
  formatNumber,
  formatSpan,
  formatTime,
  plainText,
  signed,
} from './format.ts';
export { checkNesting } from './json-nesting.ts';
