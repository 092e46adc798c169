import { type Frame, sliceRows } from '@portent/frames';
import type { Counts } from './handler.ts';

/** A piece of a frame counts its rows as this fraction of a sequence number each. No frame has as many. */
const ROWS_IN_SEQUENCE = 2048;

/**
 * After a crash a stage publishes again all that followed its last save, under the same rising numbers. False for such
 * a repeat; true for a new message, whose number is noted in the partition's counts.
 */
export function isNewInSequence(counts: Counts, sequence: number, name = 'next_sequence'): boolean {
  if (sequence < (counts[name] ?? 0)) return false;
  counts[name] = sequence + 1;
  return true;
}

/**
 * Returns the rows of a frame that have not been seen. A frame may come in pieces, and in different pieces when it is
 * repeated.
 */
export function newRowsOf(counts: Counts, frame: Frame): Frame | undefined {
  const { sequence, firstRow, times } = frame;
  const seen = ((counts.next_sequence ?? 0) - sequence) * ROWS_IN_SEQUENCE - (firstRow ?? 0);
  if (seen >= times.length) return undefined;
  counts.next_sequence = sequence + (firstRow === undefined ? 1 : (firstRow + times.length) / ROWS_IN_SEQUENCE);
  return seen > 0 ? sliceRows(frame, seen, times.length) : frame;
}

export function addCount(counts: Counts, name: string, amount: number): void {
  if (amount > 0) counts[name] = (counts[name] ?? 0) + amount;
}
