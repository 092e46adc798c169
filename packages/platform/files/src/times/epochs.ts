import { fromEpoch, SECOND_MS } from '@portent/time';

/** A way to write an instant as one large number. */
export interface Epoch {
  /** The name that notes use. */
  name: string;
  /** The counts that mean a time in this century, or near it. No two epochs share any. */
  holds(count: number): boolean;
  toMs(count: number): number | null;
}

/** From 2001 to 2065, in seconds, milliseconds, microseconds or nanoseconds. */
const UNIX_DIGITS = /^[12]\d{9}(\d{3}){0,3}$/;
const TICKS_IN_MS = 10_000;

export const UNIX_EPOCH: Epoch = {
  name: 'Unix time',
  holds: (count) => UNIX_DIGITS.test(count.toFixed(0)),
  toMs: fromEpoch,
};

export const EPOCHS: Epoch[] = [
  UNIX_EPOCH,
  {
    name: 'seconds since 1904',
    holds: (count) => count >= 3e9 && count < 4.3e9,
    toMs: (count) => Math.round(count * SECOND_MS) + Date.UTC(1904, 0),
  },
  {
    name: 'Windows file time',
    holds: (count) => count >= 1.26e17 && count < 1.45e17,
    toMs: (count) => Math.round(count / TICKS_IN_MS) + Date.UTC(1601, 0),
  },
  {
    name: '.NET ticks in UTC',
    holds: (count) => count >= 6.3e17 && count < 6.5e17,
    toMs: (count) => Math.round(count / TICKS_IN_MS) + Date.parse('0001-01-01T00:00:00Z'),
  },
];
