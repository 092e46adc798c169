import { hash, randomBytes } from 'node:crypto';

const ISSUED = /portent_([0-9a-f]{12})_[\w-]{43}/g;

export interface Secret {
  key: string;
  keyId: string;
  hash: string;
}

/** The prefix lets scanners find a leaked key, and the id says which key it is. */
export function newSecret(): Secret {
  const keyId = randomBytes(6).toString('hex');
  const key = `portent_${keyId}_${randomBytes(32).toString('base64url')}`;
  return { key, keyId, hash: hashOf(key) };
}

export function hashOf(key: string): string {
  return hash('sha256', key);
}

/** Whether the text looks like a key that Portent issued, even if it was truncated in copying. */
export function isIssued(key: string): boolean {
  return /^portent_[0-9a-f]{12}_/.test(key);
}

/** Masks keys in text that a caller chose, because the caller may have put a key in the wrong place. */
export function withoutKeys(text: string): string {
  return text.replace(ISSUED, 'portent_$1_…');
}
