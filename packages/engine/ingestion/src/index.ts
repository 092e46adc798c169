export {
  type Batches,
  type Cleaned,
  cleanBatches,
  type Frames,
  MAX_LISTED_REJECTIONS,
  takeFrames,
} from './cleaning/clean-upload.ts';
export { Cleaner, type CleanerStream } from './cleaning/cleaner.ts';
export type { Present } from './cleaning/local-times.ts';
export { keysOf, nearMisses } from './cleaning/near-misses.ts';
export { maxReadingsOf, Picked, tooManyReadings } from './cleaning/picked.ts';
export { describe, entityIdMistake, isRecord, readValue, timeMistake, valueMistake } from './cleaning/values.ts';
export { Enricher, type SeenReadings } from './enricher.ts';
export { attributeOf, type Change, idColumnsOf, parseChange, parseEntityRecord } from './entity-changes.ts';
export { FlatJson } from './json/flat-json.ts';
export { type BodyFormat, formatOf, parseRecords, Unreadable } from './json/json-records.ts';
export { streamInfo } from './stream-info.ts';
