import { randomUUID } from 'node:crypto';

/** Other tools' snapshot ids use all 64 bits. One that a number cannot hold is kept as marked text. */
export type ExactInteger = number | string;

const MARK = `integer-${randomUUID()}:`;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, 'g');

export function parseExact(text: string): unknown {
  if (!/[:,[]\s*-?\d{16}/.test(text)) return JSON.parse(text);
  const isTooLarge = (token: string) => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (isTooLarge(token) ? `"${MARK}${token}"` : token)));
}

export function stringifyExact(value: unknown): string {
  return JSON.stringify(value).replace(MARKED, '$1');
}

export function digitsOf(integer: ExactInteger): string {
  return String(integer).replace(MARK, '');
}
