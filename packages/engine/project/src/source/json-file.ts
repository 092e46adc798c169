import { messageOf, PortentError } from '@portent/errors';
import { decodeText } from '@portent/text/decode';
import type { z } from 'zod';
import type { ModelFile } from '../manifests/version-files.ts';

const MAX_BYTES = 16 * 1024 * 1024;
const MAX_LISTED_MISTAKES = 5;

/** Parses a file that a program wrote. Such files are too large for the YAML reader, and need no line numbers. */
export function parseJsonFile<Schema extends z.ZodType>(schema: Schema, { name, data }: ModelFile): z.output<Schema> {
  if (data.length > MAX_BYTES) throw new PortentError('too-large', `${name} is over ${MAX_BYTES / 2 ** 20} MB.`);
  let value: unknown;
  try {
    value = JSON.parse(decodeText(data));
  } catch (error) {
    const hint = /\b(NaN|Infinity)\b/.test(messageOf(error)) ? ' JSON has no NaN or Infinity.' : '';
    throw new PortentError('invalid', `${name} is not valid JSON: ${messageOf(error)}.${hint}`);
  }
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const mistakes = parsed.error.issues
    .slice(0, MAX_LISTED_MISTAKES)
    .map(({ path, message }) => `${name}: ${path.length > 0 ? `${path.join('.')}: ` : ''}${message}`);
  throw new PortentError('invalid', mistakes.join('\n'));
}
