import type { Stream } from '@portent/project';

/** Of a reading as it was sent, the columns that its stream reads. */
export class Picked {
  /** Kept once the cleaner has read it. Null if it is no time. */
  sentMs: number | null | undefined = undefined;

  /** In the order of `columnsOf`. Undefined where the reading has no such column. */
  constructor(readonly cells: unknown[]) {}
}

/** The key's comes first. A column that has several uses is there once. */
export function columnsOf({ key, time, id = key, measured }: Pick<Stream, 'key' | 'time' | 'id' | 'measured'>) {
  return [...new Set([key, time, id, ...measured.map(({ column }) => column)])];
}
