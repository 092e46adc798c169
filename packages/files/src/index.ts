export type { ReadingBatch } from './batch.ts';
export { readList, readUntimedRows } from './list.ts';
export { type ReadOptions, readOptionsOf, type Source } from './options.ts';
export { ParquetStream } from './parquet-stream.ts';
export { openReadings, type ReadingFile, type Sensor } from './readings.ts';
export { openRows, type RowBatch, type RowColumns, type RowFile, typedValueOf } from './rows.ts';
export { openTable, type RecordBatch, type StreamColumns, type Table } from './table.ts';
