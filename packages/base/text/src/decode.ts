import { isUtf8 } from 'node:buffer';
import { PortentError } from '@portent/errors';

/** YAML or JSON as an editor saved it: UTF-8 or UTF-16, with a byte-order mark or without, else Windows-1252. */
export function decodeText(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0))
    return new TextDecoder('utf-16le').decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0))
    return new TextDecoder('utf-16be').decode(bytes);
  if (!isUtf8(bytes)) return new TextDecoder('windows-1252').decode(bytes);
  return bytes.toString('utf8', first === 0xef && second === 0xbb && bytes[2] === 0xbf ? 3 : 0);
}

/**
 * Decodes a settings file, and refuses text that is neither Unicode nor plausibly Windows-1252. Western text has few
 * non-ASCII letters in a row, and none that form UTF-8 pairs.
 */
export function decodeSettings(bytes: Buffer, name: string): string {
  const asBytes = isUtf8(bytes) || bytes.includes(0) ? '' : bytes.toString('latin1');
  const at = asBytes.search(/[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x9f][@-~]){2}/);
  if (at < 0) return decodeText(bytes);
  const line = asBytes.slice(0, at).split('\n').length;
  throw new PortentError('invalid', `${name}:${line}: the text is neither UTF-8 nor Western. Save the file as UTF-8.`);
}
