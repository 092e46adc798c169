import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

export const WESTERN = 'windows-1252';
const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** A small text file, such as a project, as an editor saved it: UTF-8, UTF-16 or else the Western code page. */
export function decodeText(content: Buffer): string {
  return iconv.decode(content, wideEncoding(content) ?? (isUtf8(content) ? 'utf-8' : WESTERN));
}

/** UTF-16 or UTF-32, by its mark or by the zero bytes that accompany digits and Latin letters. */
export function wideEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  const sample = head.subarray(0, 2000);
  const zeros = [0, 0];
  for (const [at, byte] of sample.entries()) if (byte === 0) zeros[at % 2]++;
  if (Math.max(...zeros) < sample.length * 0.35 || Math.min(...zeros) > sample.length * 0.05) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}
