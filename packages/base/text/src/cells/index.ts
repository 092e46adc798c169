// Numbers, units, booleans and missing values as people and devices write them. Files and live messages share these.
export { isMissing, parseBooleanWord } from './markers.ts';
export { inspectNumber, type NumberStyle, parseNumber } from './number.ts';
export type { DecimalMark } from './plain-number.ts';
export { isUnit, unitInName, withoutUnit } from './units.ts';
