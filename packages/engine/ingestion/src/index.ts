export {
  type Batch,
  type Batches,
  type Cleaned,
  cleanBatches,
  type Frames,
  MAX_LISTED_REJECTIONS,
  takeFrames,
  takeResult,
} from './cleaning/clean-upload.ts';
export { Cleaner, type CleanerStream, cleanerStreamOf, type Observed } from './cleaning/cleaner.ts';
export type { Present } from './cleaning/local-times.ts';
export { keysOf } from './cleaning/near-misses.ts';
export { columnsOf, maxReadingsOf, Picked, tooManyReadings } from './cleaning/picked.ts';
export { MAX_NAMED_TAGS } from './cleaning/tags.ts';
export {
  describe,
  entityIdMistake,
  isRecord,
  readSensorValue,
  readValue,
  timeMistake,
  valueMistake,
} from './cleaning/values.ts';
export { Enricher, type SeenReadings } from './enricher.ts';
export { attributeOf, type Change, idColumnsOf, parseChange, parseEntityRecord } from './entity-changes.ts';
export { FlatJson } from './json/flat-json.ts';
export { type BodyFormat, formatOf, parseRecords, Unreadable } from './json/json-records.ts';
export { parseLineProtocol, splitByMeasurement } from './line-protocol/line-protocol.ts';
export { streamInfo } from './stream-info.ts';
