import type { Incoming } from './bus.ts';

/** The messages of a partition with offsets in `[from, to)`. */
export interface LogRange {
  topic: string;
  partition: number;
  from: number;
  to: number;
}

/** A log as a backup reads it: by ranges, and without a place among its readers. */
export interface StoredLog {
  /** The range of offsets that each partition holds now. */
  ranges(topic: string, partitions: number): Promise<LogRange[]>;
  /** Each range's messages come in order. Calls of `take` never overlap. */
  read(ranges: LogRange[], take: (range: LogRange, messages: Incoming[]) => Promise<void>): Promise<void>;
}
