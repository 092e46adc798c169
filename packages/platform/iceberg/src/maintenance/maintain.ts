import { PortentError } from '@portent/errors';
import { MAX_COMMIT_MS } from '../metadata/commit.ts';
import type { Versions } from '../metadata/versions.ts';
import { MissingFile } from '../storage/store.ts';
import { type Compaction, compact } from './compact.ts';
import { expire } from './expire.ts';
import { sweep } from './sweep.ts';

const DEFAULT_ORPHAN_AGE_MS = 4 * MAX_COMMIT_MS;
/** The margin over the longest commit is for clocks that disagree. */
const MIN_ORPHAN_AGE_MS = 2 * MAX_COMMIT_MS;

export interface Maintenance {
  /** The wall clock. It is compared with the times of snapshots and files. */
  nowMs: number;
  /** May be Infinity. */
  keepSnapshotsMs: number;
  /** A day unless given, and at least 12 hours. */
  orphanAgeMs?: number;
  signal?: AbortSignal;
}

export interface MaintenanceResult extends Compaction {
  expiredSnapshots: number;
  /** Data files, manifests, manifest lists and temporary files. Old metadata versions are not counted. */
  removedFiles: number;
}

export async function maintain(
  versions: Versions,
  { nowMs, keepSnapshotsMs, orphanAgeMs = DEFAULT_ORPHAN_AGE_MS, signal }: Maintenance,
): Promise<MaintenanceResult> {
  if (!(Number.isFinite(nowMs) && keepSnapshotsMs >= 0 && orphanAgeMs >= MIN_ORPHAN_AGE_MS)) {
    throw new PortentError(
      'invalid',
      `Maintenance needs the time, a keepSnapshotsMs of 0 or more, and an orphanAgeMs of ${MIN_ORPHAN_AGE_MS} or more.`,
    );
  }
  const start = await versions.current();
  await versions.repairHint(start.number);
  await versions.removeOld();
  const compaction = await compact(versions, start.metadata, signal).catch(async (error) => {
    // Another maintainer got there first, and has removed what this one was reading.
    if (!(error instanceof MissingFile) || (await versions.current()).number === start.number) throw error;
    return { compactedFiles: 0, mergedManifests: 0 };
  });
  // Iceberg's mark for a table that shares its files with another.
  if (start.metadata.properties['gc.enabled']?.toLowerCase() === 'false') {
    return { ...compaction, expiredSnapshots: 0, removedFiles: 0 };
  }
  const expired = await expire(versions, nowMs, keepSnapshotsMs, signal);
  const removedFiles = await sweep(versions, expired, nowMs - orphanAgeMs, signal);
  return { ...compaction, expiredSnapshots: expired.length, removedFiles };
}
