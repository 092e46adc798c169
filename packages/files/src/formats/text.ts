import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import type { FileContext } from '../context.ts';
import { MAX_LINE_CHARACTERS } from '../limits.ts';
import { spell } from '../options.ts';
import type { Bytes } from './bytes.ts';
import { WESTERN, wideEncoding } from './encoding.ts';

// Loggers that lose power leave NULs, DOS ends a file with Ctrl-Z, and joined files have a mark at each seam.
const PADDING = new RegExp(`[${String.fromCharCode(0, 0x1a, 0xfeff)}]`, 'g');

/** Decoded content, in which every line ends with `\n`. */
export interface Text {
  head: string;
  chunks(): AsyncIterable<{ text: string; progress: number }>;
}

export interface LineChunk {
  lines: string[];
  firstLine: number;
  progress: number;
}

interface Decoder {
  write(data: Buffer): string;
  end(): string | undefined;
}

export async function openText(bytes: Bytes, context: FileContext): Promise<Text> {
  const encoding = context.options.encoding ?? wideEncoding(bytes.head);
  if (isBinary(iconv.decode(bytes.head, encoding ?? 'latin1'))) {
    const formats = 'CSV, TSV, JSON, NDJSON, Parquet or xlsx';
    throw context.error(`This is a binary file, not a table. Export the readings as ${formats}.`, 'unsupported');
  }
  const codePage = encoding ?? (await guessCodePage(bytes.head));
  const createDecoder = () => (encoding ? iconv.getDecoder(encoding) : utf8Or(codePage, context));
  return {
    head: tidy(createDecoder().write(bytes.head)),
    async *chunks() {
      const decoder = createDecoder();
      let endedInReturn = false;
      for await (const { data, progress } of bytes.chunks()) {
        const text = decoder.write(data);
        yield { text: tidy(endedInReturn && text[0] === '\n' ? text.slice(1) : text), progress };
        endedInReturn = text.endsWith('\r');
      }
      yield { text: `${tidy(decoder.end() ?? '')}\n`, progress: 1 };
    },
  };
}

export async function* splitLines(text: Text, context: FileContext): AsyncIterable<LineChunk> {
  let rest = '';
  let firstLine = 1;
  for await (const chunk of text.chunks()) {
    const lines = (rest + chunk.text).split('\n');
    // Only a line carried over from earlier chunks can be this long.
    if (lines[0].length > MAX_LINE_CHARACTERS) {
      const limit = MAX_LINE_CHARACTERS.toLocaleString('en');
      throw context.errorAt(firstLine, `The line is longer than ${limit} characters.`, 'too-large');
    }
    rest = lines.pop() ?? '';
    if (lines.length > 0) yield { lines, firstLine, progress: chunk.progress };
    firstLine += lines.length;
  }
}

function tidy(text: string): string {
  return text.replace(PADDING, '').replace(/\r\n?/g, '\n');
}

function isBinary(head: string): boolean {
  const sample = head.slice(0, 4000);
  const unpadded = sample.replaceAll('\0', '');
  const controls = unpadded.match(/[^\t\n\r -\uffff]/g)?.length ?? 0;
  const nulRuns = sample.match(/\0+/g)?.length ?? 0;
  return (sample !== '' && unpadded === '') || controls + nulRuns > Math.max(2, unpadded.length * 0.02);
}

/** Western text has an accent or a degree sign here and there. Only other scripts give a detector enough to go on. */
async function guessCodePage(head: Buffer): Promise<string> {
  if (isUtf8(head.subarray(0, wholeCharacters(head)))) return WESTERN;
  const words = head.toString('latin1').match(/[\x80-\xff][@-\xff]*/g) ?? [];
  if (!words.some((word) => /[\x80-\xff]{4}|([\x81-\x9f][@-\xff]){2}/.test(word))) return WESTERN;
  const { analyse } = await import('chardet');
  const guesses = analyse(Buffer.from(words.join(' '), 'latin1')).map((guess) => guess.name.toLowerCase());
  const isOtherScript = (name: string) => /125[1356]|koi8|8859-[5-8]|shift_jis|euc|gb18030|big5/.test(name);
  return guesses.find((name) => isOtherScript(name) && iconv.encodingExists(name)) ?? WESTERN;
}

/** UTF-8 until a byte says otherwise, which may be far into a file that starts as plain ASCII. */
function utf8Or(codePage: string, context: FileContext): Decoder {
  let legacy: Decoder | undefined;
  let carried: Buffer = Buffer.alloc(0);
  let isMarked: boolean | undefined;
  const decode = (data: Buffer, end: number): string => {
    isMarked ??= data.toString('hex', 0, 3) === 'efbbbf';
    if (!legacy && (isMarked || isUtf8(data.subarray(0, end)))) {
      carried = data.subarray(end);
      return data.toString('utf8', 0, end);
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

/** The length of `data` without a last UTF-8 character that may go on in the next chunk. */
function wholeCharacters(data: Buffer): number {
  for (let at = data.length - 1; at >= Math.max(0, data.length - 3) && data[at] >= 0x80; at--) {
    if (data[at] >= 0xc0) return at;
  }
  return data.length;
}
