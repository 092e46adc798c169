import { PortentError } from '@portent/errors';
import type { Stream } from '@portent/project';
import { pathReader } from '@portent/text';

/** A reading takes room for every field of its stream, sent or not, so this bounds the memory and time of one request. */
const MAX_CELLS = 10_000_000;
/** With more columns than this, it is quicker to go through the keys that a reading has. */
const MANY_COLUMNS = 64;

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
  /** Set where the format gives the time apart from the columns: its part below a millisecond. */
  nanoseconds: number | undefined = undefined;
  /** Set where the format has no place for a time, or lets the sender leave it out. */
  isUntimed = false;

  /** In the order of `columnsOf`. Undefined where the reading has no such column. */
  constructor(readonly cells: unknown[]) {}
}

/** The key's comes first. A column that has several uses is there once. */
export function columnsOf(stream: Pick<Stream, 'key' | 'time' | 'id' | 'tagValue' | 'offline' | 'measured'>): string[] {
  const { key, time, id, tagValue, offline, measured } = stream;
  const columns = [key, time, id, tagValue?.tag, tagValue?.value, offline, ...measured.map(({ column }) => column)];
  return [...new Set(columns.filter((column) => column !== undefined))];
}

/** Returns a function that takes these columns from a parsed message. A column may be a path. */
export function pickerOf(columns: string[]): (record: Record<string, unknown>) => Picked {
  const cellOf = new Map(columns.map((column, cell) => [column, cell]));
  const paths = columns.flatMap((column, cell) => (column.includes('.') ? [{ cell, read: pathReader(column) }] : []));
  return (record) => {
    const cells = new Array(columns.length).fill(undefined);
    if (columns.length <= MANY_COLUMNS) {
      for (let cell = 0; cell < columns.length; cell++) cells[cell] = record[columns[cell]];
    } else {
      for (const [column, value] of Object.entries(record)) {
        const cell = cellOf.get(column);
        if (cell !== undefined) cells[cell] = value;
      }
    }
    for (const { cell, read } of paths) if (cells[cell] === undefined) cells[cell] = read(record);
    return new Picked(cells);
  };
}
