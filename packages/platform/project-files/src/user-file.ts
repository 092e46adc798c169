import { readFileSync } from 'node:fs';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { decodeSettings } from '@portent/text/decode';

/** Reads a file that a user named. `hint` is added to the error message. */
export function readUserFile(path: string, hint = ''): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const causes: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };
    throw new PortentError(
      'invalid',
      `Cannot read ${path}: ${causes[codeOf(error) ?? ''] ?? messageOf(error)}.${hint}`,
    );
  }
}

export function readUserText(path: string, hint?: string): string {
  return decodeSettings(readUserFile(path, hint), path);
}
