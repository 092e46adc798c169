import { randomInt } from 'node:crypto';
import { chunksOf } from '@portent/collections';
import { currentSnapshot, type Snapshot, type TableMetadata } from '../metadata/table-metadata.ts';
import type { Draft } from '../storage/draft.ts';
import { inParallel } from '../storage/in-parallel.ts';
import {
  ADDED,
  type DataFile,
  DELETED,
  dayOfFile,
  type Entry,
  EXISTING,
  readLiveEntries,
  writeManifest,
} from './manifest.ts';
import { DATA, liveFilesIn, type Manifest, mayHoldDay, readManifestList, writeManifestList } from './manifest-list.ts';
import { summaryOf } from './summary.ts';

const MAX_FILES_IN_MANIFEST = 1000;
/** A manifest with fewer files is worth merging. */
const SMALL_MANIFEST_FILES = MAX_FILES_IN_MANIFEST / 2;
/** Well within the integers that JavaScript reads from JSON exactly. */
const MAX_SNAPSHOT_ID = 2 ** 48 - 1;

interface Change {
  operation: 'append' | 'replace';
  added?: DataFile[];
  removed?: DataFile[];
  summary?: Record<string, string>;
  /** Small manifests are merged when there are at least this many. */
  mergeFromManifests: number;
}

export function smallManifests(metadata: TableMetadata, manifests: Manifest[]): Manifest[] {
  return manifests.filter(
    (manifest) =>
      isRewritable(metadata, manifest) && liveFilesIn(manifest) > 0 && liveFilesIn(manifest) < SMALL_MANIFEST_FILES,
  );
}

export function isRewritable(metadata: TableMetadata, manifest: Manifest): boolean {
  return manifest.content === DATA && manifest.partition_spec_id === metadata['default-spec-id'];
}

/**
 * Writes the manifests of the next snapshot. `removedFiles` counts the files to remove that were still in the table.
 */
export async function withSnapshot(draft: Draft, metadata: TableMetadata, change: Change) {
  const { operation, added = [], removed = [] } = change;
  const parent = currentSnapshot(metadata);
  const id = unusedSnapshotId(metadata);
  const sequence = metadata['last-sequence-number'] + 1;

  const inherited = (await readManifestList(draft.store, parent)).filter((manifest) => liveFilesIn(manifest) > 0);
  const { rewritten, entries } = await entriesToRewrite(draft, metadata, inherited, change, id);
  const removedFiles = entries.filter(({ status }) => status === DELETED).length;
  for (const file of added) {
    entries.push({
      status: ADDED,
      snapshot_id: id,
      sequence_number: sequence,
      file_sequence_number: sequence,
      data_file: file,
    });
  }
  // Each manifest then covers few days, and readers skip most of them.
  entries.sort((a, b) => (dayOfFile(a.data_file) ?? 0) - (dayOfFile(b.data_file) ?? 0));
  const manifests: Manifest[] = [];
  for (const some of chunksOf(entries, MAX_FILES_IN_MANIFEST)) {
    manifests.push(await writeManifest(draft, metadata, { id, sequence }, some));
  }
  manifests.push(...inherited.filter((manifest) => !rewritten.has(manifest)));

  const lineage = { 'snapshot-id': id, 'parent-snapshot-id': parent?.['snapshot-id'], 'sequence-number': sequence };
  // Time travel needs times that only go up, whatever the clocks of the writers say.
  const timeMs = Math.max(Date.now(), metadata['last-updated-ms'] + 1);
  const snapshot: Snapshot = {
    ...lineage,
    'timestamp-ms': timeMs,
    'manifest-list': await writeManifestList(draft, lineage, manifests),
    'schema-id': metadata['current-schema-id'],
    summary: { ...change.summary, operation, ...summaryOf(parent, manifests, added, removed) },
  };
  const next: TableMetadata = {
    ...metadata,
    'last-sequence-number': sequence,
    'current-snapshot-id': id,
    snapshots: [...metadata.snapshots, snapshot],
    refs: { ...metadata.refs, main: { ...metadata.refs.main, 'snapshot-id': id, type: 'branch' } },
    'snapshot-log': [...metadata['snapshot-log'], { 'snapshot-id': id, 'timestamp-ms': timeMs }],
  };
  return { metadata: next, snapshot, removedFiles, mergedManifests: rewritten.size > 1 ? rewritten.size : 0 };
}

/** The manifests that are merged or lose a file, and their entries as the new snapshot lists them. */
async function entriesToRewrite(
  { store }: Draft,
  metadata: TableMetadata,
  manifests: Manifest[],
  { removed = [], mergeFromManifests }: Change,
  snapshotId: number,
) {
  const small = smallManifests(metadata, manifests);
  const rewritten = new Set(small.length >= mergeFromManifests ? small : []);
  const paths = new Set(removed.map((file) => file.file_path));
  const days = [...new Set(removed.map(dayOfFile))];
  const isRemoved = (entry: Entry) => paths.has(entry.data_file.file_path);
  const mayChange = (manifest: Manifest) =>
    rewritten.has(manifest) || (isRewritable(metadata, manifest) && days.some((day) => mayHoldDay(manifest, day)));

  const entries: Entry[] = [];
  await inParallel(manifests.filter(mayChange), async (manifest) => {
    const live = await readLiveEntries(store, manifest);
    if (live.some(isRemoved)) rewritten.add(manifest);
    if (!rewritten.has(manifest)) return;
    for (const entry of live) {
      entries.push(
        isRemoved(entry) ? { ...entry, status: DELETED, snapshot_id: snapshotId } : { ...entry, status: EXISTING },
      );
    }
  });
  return { rewritten, entries };
}

function unusedSnapshotId(metadata: TableMetadata): number {
  const id = randomInt(1, MAX_SNAPSHOT_ID);
  return metadata.snapshots.some((snapshot) => snapshot['snapshot-id'] === id) ? unusedSnapshotId(metadata) : id;
}
