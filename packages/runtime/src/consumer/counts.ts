import type { Counts } from './handler.ts';

/**
 * After a crash a stage publishes again all that followed its last save, under the same rising numbers. False for such
 * a repeat; true for a new message, whose number is noted in the partition's counts.
 */
export function isNewInSequence(counts: Counts, sequence: number, name = 'next_sequence'): boolean {
  if (sequence < (counts[name] ?? 0)) return false;
  counts[name] = sequence + 1;
  return true;
}

export function addCount(counts: Counts, name: string, amount: number): void {
  if (amount > 0) counts[name] = (counts[name] ?? 0) + amount;
}
