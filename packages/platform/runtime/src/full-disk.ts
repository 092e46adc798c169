import { statfsSync } from 'node:fs';
import { codeOf } from '@portent/errors';

const POSTGRES_DISK_FULL = '53100';
/** Postgres stops when it cannot make the next 16 MB file of its write-ahead log. */
const MIN_FREE_BYTES = 32 * 2 ** 20;

/** Names a full disk, if that is the cause of the error. */
export function fullDiskIn(error: unknown): string | undefined {
  const code = codeOf(error);
  if (code === POSTGRES_DISK_FULL)
    return "The database's disk is full. Make room on it, or shorten the project's retention.";
  if (code === 'ENOSPC' || code === 'EDQUOT') return "The disk of Portent's machine is full. Make room on it.";
  return undefined;
}

/** Names a full disk under the embedded Postgres, which cannot say so itself once it has stopped. */
export function fullDiskAt(dataDir: string): string | undefined {
  try {
    const { bavail, bsize } = statfsSync(dataDir);
    if (bavail * bsize >= MIN_FREE_BYTES) return undefined;
    return "The disk of Portent's data folder is full. Make room on it, and Portent goes on by itself.";
  } catch {
    return undefined;
  }
}
