import { isUtf8 } from 'node:buffer';
import { PortentError } from '@portent/errors';
import iconv from 'iconv-lite';
import { chardet } from 'jschardet';

const UNICODE_OR_WESTERN = ['utf-8', 'utf-8-sig', 'utf-16', 'utf-16-le', 'utf-16-be', 'utf-32', 'cp1252', 'iso8859-1'];
/** Each further candidate makes a wrong guess likelier, so these are only the code pages of Windows. */
const OTHER_SCRIPTS = ['cp1251', 'cp1253', 'cp1255', 'cp1256', 'cp932', 'cp949', 'gb18030', 'big5hkscs'];
const SAMPLE_BYTES = 2 ** 20;

/** The name of the likeliest encoding. Only a caller that tells the user of the guess should allow `anyScript`. */
export function encodingOf(bytes: Buffer, { anyScript = false } = {}): string {
  // Nearly all input is UTF-8, and this test is far quicker than the detector.
  if (isUtf8(bytes) && !bytes.includes(0)) return 'utf-8';
  // Lines of digits, and a logger's padding, would drown the few words that tell encodings apart.
  const words = bytes.toString('latin1').replace(/^[\t -~]*[\r\n]|\0{8,}/gm, '');
  const includeEncodings = [...UNICODE_OR_WESTERN, ...(anyScript ? OTHER_SCRIPTS : [])];
  const { encoding } = chardet.detect(Buffer.from(words.slice(0, SAMPLE_BYTES), 'latin1'), { includeEncodings });
  return encoding?.toLowerCase().replace('-sig', '').replace('iso-8859-1', 'windows-1252') ?? 'utf-8';
}

/** YAML or JSON as an editor saved it. */
export function decodeText(bytes: Buffer): string {
  return iconv.decode(bytes, encodingOf(bytes));
}

/** Refuses a settings file that would be garbled. Western text has few accents in a row, and none that form UTF-8 pairs. */
export function decodeSettings(bytes: Buffer, name: string): string {
  const asBytes = isUtf8(bytes) || bytes.includes(0) ? '' : bytes.toString('latin1');
  const at = asBytes.search(/[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x9f][@-~]){2}/);
  if (at < 0) return decodeText(bytes);
  const line = asBytes.slice(0, at).split('\n').length;
  throw new PortentError('invalid', `${name}:${line}: the text is neither UTF-8 nor Western. Save the file as UTF-8.`);
}
