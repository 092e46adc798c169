import { commit } from '../metadata/commit.ts';
import type { ExactInteger } from '../metadata/exact-json.ts';
import type { Snapshot, TableMetadata } from '../metadata/table-metadata.ts';
import type { Versions } from '../metadata/versions.ts';

/** Removes old snapshots from the metadata, and returns them. Their files remain. */
export async function expire(versions: Versions, nowMs: number, keepMs: number, signal?: AbortSignal) {
  let expired: Snapshot[] = [];
  await commit(versions, { signal }, async ({ metadata }) => {
    const held = heldSnapshots(metadata, nowMs);
    const isKept = (snapshot: Snapshot) =>
      held.has(snapshot['snapshot-id']) || nowMs - snapshot['timestamp-ms'] < keepMs;
    expired = metadata.snapshots.filter((snapshot) => !isKept(snapshot));
    return expired.length > 0 ? { metadata: keepOnly(metadata, metadata.snapshots.filter(isKept)) } : undefined;
  });
  return expired;
}

/** The current snapshot, those of tags and branches, and as many of their ancestors as a branch asks for. */
function heldSnapshots(metadata: TableMetadata, nowMs: number): Set<unknown> {
  const byId = new Map<unknown, Snapshot>(metadata.snapshots.map((snapshot) => [snapshot['snapshot-id'], snapshot]));
  const held = new Set<unknown>([metadata['current-snapshot-id']]);
  for (const ref of Object.values(metadata.refs)) {
    const { 'min-snapshots-to-keep': minCount, 'max-snapshot-age-ms': maxAge } = ref;
    const maxAgeMs = typeof maxAge === 'string' ? Number.POSITIVE_INFINITY : (maxAge ?? Number.NEGATIVE_INFINITY);
    let snapshot = byId.get(ref['snapshot-id']);
    for (let count = 0; snapshot && (count < (minCount ?? 1) || nowMs - snapshot['timestamp-ms'] < maxAgeMs); count++) {
      held.add(snapshot['snapshot-id']);
      snapshot = byId.get(snapshot['parent-snapshot-id']);
    }
  }
  return held;
}

function keepOnly(metadata: TableMetadata, snapshots: Snapshot[]): TableMetadata {
  const ids = new Set(snapshots.map((snapshot) => snapshot['snapshot-id']));
  const isKept = (entry: { 'snapshot-id': ExactInteger }) => ids.has(entry['snapshot-id']);
  const log = metadata['snapshot-log'];
  return {
    ...metadata,
    snapshots,
    // A log with a gap would answer a time in the gap with the wrong snapshot.
    'snapshot-log': log.slice(log.findLastIndex((entry) => !isKept(entry)) + 1),
    statistics: metadata.statistics?.filter(isKept),
    'partition-statistics': metadata['partition-statistics']?.filter(isKept),
  };
}
