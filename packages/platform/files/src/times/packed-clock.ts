import { HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import type { Column } from '../layout/column.ts';

/** A time of day written as one whole number, such as 93000 for half past nine. */
export type Packing = 'hhmm' | 'hhmmss';

/** Returns undefined if the column's numbers are not packed times of day. Leading zeros may have been lost. */
export function packingOf(column: Column): Packing | undefined {
  const cells = [...column.labels].filter((label) => /^\d{1,6}$/.test(label));
  const width = Math.max(0, ...cells.map((cell) => cell.length));
  if (!column.integers || width < 3 || cells.length < column.labels.size * 0.9) return undefined;
  const packings: Packing[] = width > 4 ? ['hhmmss'] : ['hhmm', 'hhmmss'];
  return packings.find((packing) => cells.every((cell) => !Number.isNaN(unpackClock(Number(cell), packing))));
}

/** Milliseconds since midnight, or NaN. */
export function unpackClock(packed: number, packing: Packing): number {
  const digits = packing === 'hhmm' ? packed * 100 : packed;
  const [hour, minute, second] = [Math.floor(digits / 10_000), Math.floor(digits / 100) % 100, digits % 100];
  const isValid = digits >= 0 && digits <= 240_000 && minute < 60 && second < 60;
  return isValid ? hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS : NaN;
}
