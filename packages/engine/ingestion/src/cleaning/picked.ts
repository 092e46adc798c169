import { PortentError } from '@portent/errors';
import type { Stream } from '@portent/project';

/** A reading takes room for every field of its stream, sent or not, so this bounds the memory and time of one request. */
const MAX_CELLS = 10_000_000;

/** How many readings one request or message may bring to a stream with this many fields. */
export function maxReadingsOf(fields: number): number {
  return Math.floor(MAX_CELLS / fields);
}

export function tooManyReadings(fields: number): PortentError {
  return new PortentError(
    'too-large',
    `This stream has ${fields} fields, so it takes ${maxReadingsOf(fields)} readings at once at most. Send fewer in each request or message.`,
  );
}

/** The columns of a sent reading that its stream reads. */
export class Picked {
  /** Kept once the cleaner has read it. Null if it is no time. */
  sentMs: number | null | undefined = undefined;
  /** Set with it, where a change of the clocks repeats or skips that time. */
  doubt: 'repeated' | 'skipped' | undefined = undefined;

  /** In the order of `columnsOf`. Undefined where the reading has no such column. */
  constructor(readonly cells: unknown[]) {}
}

/** The key's comes first. A column that has several uses is there once. */
export function columnsOf({ key, time, id = key, measured }: Pick<Stream, 'key' | 'time' | 'id' | 'measured'>) {
  return [...new Set([key, time, id, ...measured.map(({ column }) => column)])];
}
