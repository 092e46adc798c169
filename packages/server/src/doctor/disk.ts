import { accessSync, constants, existsSync, statfsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { formatBytes } from '@portent/text';
import type { Notes } from './findings.ts';

const LEAST_BYTES = 1e9;
/** The embedded Postgres lets its write-ahead log grow to 4 GB. */
const AMPLE_BYTES = 5e9;

export function checkDisk(notes: Notes, dataDir: string): void {
  let folder = resolve(dataDir);
  while (!existsSync(folder)) folder = dirname(folder);
  if (!statSync(folder).isDirectory() || !isWritable(folder)) {
    notes.problem(`${folder} is not a folder that this user may write to. Choose another --data-dir.`);
    return;
  }
  const { bavail, bsize } = statfsSync(folder);
  const freeBytes = bavail * bsize;
  const free = `${formatBytes(freeBytes)} are free for ${dataDir}`;
  const fix = 'Make room, or choose another --data-dir.';
  if (freeBytes < LEAST_BYTES) notes.problem(`only ${free}, and Postgres stops on a full disk. ${fix}`);
  else if (freeBytes < AMPLE_BYTES) notes.warning(`${free}, and Postgres's own log may take 4 GB. ${fix}`);
  else notes.ok(free);
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
