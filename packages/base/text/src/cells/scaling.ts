// Turns decimal digits into the nearest double, as `Number` would. Each function gives NaN when it cannot be sure.

/** The powers of ten that a double holds exactly. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Enough for the 17 digits of a shortest double, and the 19 that NumPy writes. */
const MAX_TAIL_DIGITS = 5;
/** Far more than the error of the correction below, and so seldom reached that falling back costs nothing. */
const DOUBT = 2 ** -30;
/** Veltkamp's constant, which splits a double into halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

/** `whole` × 10^`power`. Both are exact, so one operation rounds correctly. */
export function scaleShort(whole: number, power: number): number {
  if (Math.abs(power) >= POWERS_OF_TEN.length) return NaN;
  return power < 0 ? whole / POWERS_OF_TEN[-power] : whole * POWERS_OF_TEN[power];
}

/** The digits of `head` and then of `tail`, × 10^`power`: a rough quotient, corrected by its exact remainder. */
export function scaleLong(head: number, tail: number, tailDigits: number, power: number): number {
  if (tailDigits > MAX_TAIL_DIGITS || power > 0 || -power >= POWERS_OF_TEN.length) return NaN;
  const shift = POWERS_OF_TEN[tailDigits];
  const divisor = POWERS_OF_TEN[-power];
  const rough = head * shift;
  const quotient = rough / divisor;
  const remainder = rough - quotient * divisor - productError(quotient, divisor) + (productError(head, shift) + tail);
  const correction = remainder / divisor;
  const value = quotient + correction * (1 + DOUBT);
  return value === quotient + correction * (1 - DOUBT) ? value : NaN;
}

/** The rounding error of `a * b`, by Dekker's method. */
function productError(a: number, b: number): number {
  const highA = a * SPLITTER - (a * SPLITTER - a);
  const highB = b * SPLITTER - (b * SPLITTER - b);
  const lowA = a - highA;
  const lowB = b - highB;
  return highA * highB - a * b + highA * lowB + lowA * highB + lowA * lowB;
}
