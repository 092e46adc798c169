import { isAscii } from 'node:buffer';
import { encodingOf } from '@portent/text/decode';
import iconv from 'iconv-lite';
import type { FileContext } from '../context.ts';
import { MAX_LINE_CHARACTERS } from '../limits.ts';
import { spell } from '../options.ts';
import type { Bytes } from './bytes.ts';

// Loggers that lose power leave NULs, DOS ends a file with Ctrl-Z, and joined files have a mark at each seam.
const PADDING = ['\0', '\x1a', '\ufeff'];

/** Decoded content, in which every line ends with `\n`. */
export interface Text {
  head: string;
  chunks(): AsyncIterable<{ text: string; progress: number; isEnd?: boolean }>;
}

export interface LineChunk {
  lines: string[];
  firstLine: number;
  /** True for a last line that the file does not end. */
  isUnended: boolean;
  progress: number;
}

export function openText(bytes: Bytes, context: FileContext): Text {
  const head = decoderOf(context).write(bytes.head);
  if (isBinary(head)) {
    const formats = 'CSV, TSV, JSON, NDJSON, Parquet or xlsx';
    throw context.error(`This is a binary file, not a table. Export the readings as ${formats}.`, 'unsupported');
  }
  return {
    head: tidy(head),
    async *chunks() {
      const decoder = decoderOf(context);
      let endedInReturn = false;
      for await (const { data, progress } of bytes.chunks()) {
        const text = decoder.write(data);
        yield { text: tidy(endedInReturn && text[0] === '\n' ? text.slice(1) : text), progress };
        endedInReturn = text.endsWith('\r');
      }
      yield { text: `${tidy(decoder.end() ?? '')}\n`, progress: 1, isEnd: true };
    },
  };
}

/** The first chunk that is not plain ASCII decides the encoding. That may be far into a file. */
function decoderOf(context: FileContext) {
  const { options } = context;
  let decoder = options.encoding === undefined ? undefined : iconv.getDecoder(options.encoding);
  const fix = `If names look wrong, pass ${spell(options, 'encoding', 'NAME')}.`;
  return {
    write(data: Buffer): string {
      if (!decoder && isAscii(data) && !data.includes(0)) return data.toString('latin1');
      if (!decoder) {
        const encoding = encodingOf(data, { anyScript: true });
        if (!encoding.startsWith('utf')) context.note(`The text is not UTF-8, and was read as ${encoding}. ${fix}`);
        decoder = iconv.getDecoder(encoding);
      }
      const text = decoder.write(data);
      if (text.includes('\ufffd')) context.note(`Some bytes are not valid text, and were read as "\ufffd". ${fix}`);
      return text;
    },
    end: () => decoder?.end(),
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
    if (lines.length > 0)
      yield { lines, firstLine, isUnended: chunk.isEnd === true && lines[0] !== '', progress: chunk.progress };
    firstLine += lines.length;
  }
}

function tidy(text: string): string {
  const unpadded = PADDING.reduce((rest, character) => rest.replaceAll(character, ''), text);
  return unpadded.includes('\r') ? unpadded.replace(/\r\n?/g, '\n') : unpadded;
}

function isBinary(head: string): boolean {
  const sample = head.slice(0, 4000);
  const unpadded = sample.replaceAll('\0', '');
  const controls = unpadded.match(/[^\t\n\r -\uffff]/g)?.length ?? 0;
  const nulRuns = sample.match(/\0+/g)?.length ?? 0;
  return (sample !== '' && unpadded === '') || controls + nulRuns > Math.max(2, unpadded.length * 0.02);
}
