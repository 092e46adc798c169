export type { ReadingBatch } from './batch.ts';
export { readList } from './list.ts';
export type { DateOrder, DecimalMark, ReadOptions, Source } from './options.ts';
export { openReadings, type ReadingFile, type Sensor } from './readings.ts';
export { openTable, type RecordBatch, type StreamColumns, type StreamMatch, type Table } from './table.ts';
