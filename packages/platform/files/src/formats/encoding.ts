import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import type { FileContext } from '../context.ts';
import { spell } from '../options.ts';

const WESTERN = 'windows-1252';
const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

interface Decoder {
  write(data: Buffer): string;
  end(): string | undefined;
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

/** Western text has an accent or a degree sign here and there. Only other scripts give a detector enough to go on. */
export async function guessCodePage(head: Buffer): Promise<string> {
  if (isUtf8(head.subarray(0, wholeCharacters(head)))) return WESTERN;
  const words = head.toString('latin1').match(/[\x80-\xff][@-\xff]*/g) ?? [];
  if (!words.some((word) => /[\x80-\xff]{4}|([\x81-\x9f][@-\xff]){2}/.test(word))) return WESTERN;
  const { default: chardet } = await import('chardet');
  const sample = Buffer.from(words.join(' '), 'latin1');
  const guesses = chardet.analyse(sample).map((guess) => guess.name.toLowerCase());
  const isOtherScript = (name: string) => /125[1356]|koi8|8859-[5-8]|shift_jis|euc|gb18030|big5/.test(name);
  const isLegible = (name: string) => iconv.encodingExists(name) && !/[\ufffd\p{Co}]/u.test(iconv.decode(sample, name));
  return guesses.find((name) => isOtherScript(name) && isLegible(name)) ?? WESTERN;
}

/** UTF-8 until a byte says otherwise, which may be far into a file that starts as plain ASCII. */
export function utf8Or(codePage: string, context: FileContext): Decoder {
  let legacy: Decoder | undefined;
  let carried: Buffer = Buffer.alloc(0);
  let isProven = false;
  const decode = (data: Buffer, end: number): string => {
    const text = legacy ? '' : data.toString('utf8', 0, end);
    if (!legacy && (isProven || isUtf8(data.subarray(0, end)) || isMostlyValid(text))) {
      isProven ||= text.length < end;
      if (text.includes('\ufffd')) context.note('Some bytes are not valid UTF-8, and were read as "\ufffd".');
      carried = data.subarray(end);
      return text;
    }
    const flag = spell(context.options, 'encoding', 'NAME');
    context.note(`The text is not UTF-8, and was read as ${codePage}. If names look wrong, pass ${flag}.`);
    legacy ??= iconv.getDecoder(codePage);
    carried = Buffer.alloc(0);
    return legacy.write(data);
  };
  return {
    write(chunk) {
      const data = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
      return decode(data, wholeCharacters(data));
    },
    end: () => decode(carried, carried.length),
  };
}

/** Other encodings seldom form valid UTF-8 characters by chance, so these outweigh as many damaged bytes. */
function isMostlyValid(text: string): boolean {
  const beyondAscii = text.match(/\P{ASCII}/gu) ?? [];
  return beyondAscii.filter((character) => character === '\ufffd').length * 2 <= beyondAscii.length;
}

/** The length of `data` without a last UTF-8 character that may go on in the next chunk. */
function wholeCharacters(data: Buffer): number {
  for (let at = data.length - 1; at >= Math.max(0, data.length - 3) && data[at] >= 0x80; at--) {
    if (data[at] >= 0xc0) return at;
  }
  return data.length;
}
