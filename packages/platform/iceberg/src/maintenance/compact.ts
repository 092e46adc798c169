import { PortentError } from '@portent/errors';
import { DayFiles } from '../data/day-files.ts';
import { writableFields } from '../data/parquet-schema.ts';
import { readDataFile } from '../data/read-file.ts';
import { type DataFile, readLiveEntries } from '../manifests/manifest.ts';
import { DATA, liveFilesIn, type Manifest, readManifestList } from '../manifests/manifest-list.ts';
import { isRewritable, smallManifests, withSnapshot } from '../manifests/snapshot.ts';
import { commit } from '../metadata/commit.ts';
import { currentSchema } from '../metadata/schema.ts';
import { currentSnapshot, dayPartitionOf, type TableMetadata } from '../metadata/table-metadata.ts';
import type { Versions } from '../metadata/versions.ts';
import { Draft } from '../storage/draft.ts';
import { inParallel } from '../storage/in-parallel.ts';
import { keyOf, readNamed, type Store } from '../storage/store.ts';
import { LARGE_FILE_BYTES, planCompaction } from './compaction-plan.ts';

/** A run starts no further bin beyond these, and leaves the rest to the next. */
const MAX_BYTES_IN_RUN = 256 * 2 ** 20;
const MAX_FILES_IN_RUN = 10_000;
const MERGE_FROM_MANIFESTS = 8;

export interface Compaction {
  compactedFiles: number;
  mergedManifests: number;
  /** Why some or all of the small files were left as they are. */
  notCompacted?: string;
}

/** Rewrites small data files and merges small manifests, in one `replace` snapshot or in none. */
export async function compact(versions: Versions, start: TableMetadata, signal?: AbortSignal): Promise<Compaction> {
  const { store } = versions;
  const result: Compaction = { compactedFiles: 0, mergedManifests: 0 };
  const noteRefusal = (error: unknown) => {
    if (!(error instanceof PortentError && error.kind === 'unsupported')) throw error;
    result.notCompacted = error.message;
    return undefined;
  };
  const small = await smallFilesOf(store, start).catch(noteRefusal);
  if (!small) return result;

  const drafts: Draft[] = [];
  const draft = {
    startedMs: Date.now(),
    async discard() {
      for (const one of drafts) await one.discard();
    },
  };
  const added: DataFile[] = [];
  const removed: DataFile[] = [];
  try {
    for (const bin of planCompaction(small)) {
      const bytes = removed.reduce((sum, file) => sum + file.file_size_in_bytes, 0);
      if (bytes >= MAX_BYTES_IN_RUN || removed.length >= MAX_FILES_IN_RUN) break;
      const own = new Draft(store);
      drafts.push(own);
      const files = await own.discardOnError(() => rewrite(own, start, bin, signal)).catch(noteRefusal);
      added.push(...(files ?? []));
      removed.push(...(files ? bin : []));
    }
  } catch (error) {
    await draft.discard();
    throw error;
  }

  let mergedManifests = 0;
  const isCommitted = await commit(versions, { draft, signal }, async ({ metadata }, attempt) => {
    const manifests = await readManifestList(store, currentSnapshot(metadata));
    if (hasDeletes(manifests) || metadata['default-spec-id'] !== start['default-spec-id']) return undefined;
    if (removed.length === 0 && smallManifests(metadata, manifests).length < MERGE_FROM_MANIFESTS) return undefined;
    const change = { operation: 'replace', added, removed, mergeFromManifests: MERGE_FROM_MANIFESTS } as const;
    const next = await withSnapshot(attempt, metadata, change);
    mergedManifests = next.mergedManifests;
    // If someone else has replaced one of the files, its rows would now be there twice.
    return next.removedFiles === removed.length ? next : undefined;
  });
  return isCommitted ? { ...result, compactedFiles: removed.length, mergedManifests } : result;
}

function hasDeletes(manifests: Manifest[]): boolean {
  return manifests.some((manifest) => manifest.content !== DATA && liveFilesIn(manifest) > 0);
}

async function smallFilesOf(store: Store, metadata: TableMetadata): Promise<DataFile[]> {
  dayPartitionOf(metadata);
  const manifests = await readManifestList(store, currentSnapshot(metadata));
  if (hasDeletes(manifests)) {
    const problem = `The table at ${store.url} has delete files, and rewriting it would bring their rows back`;
    throw new PortentError('unsupported', `${problem}. Compact it with the tool that deleted them.`);
  }
  const files: DataFile[] = [];
  const rewritable = manifests.filter((manifest) => isRewritable(metadata, manifest));
  await inParallel(rewritable, async (manifest) => {
    for (const { data_file: file } of await readLiveEntries(store, manifest)) {
      const { content, file_path, file_format, partition, record_count, file_size_in_bytes } = file;
      const isPlain = file_format.toUpperCase() === 'PARQUET' && !file.key_metadata && keyOf(store, file_path);
      if (!isPlain || file_size_in_bytes >= LARGE_FILE_BYTES) continue;
      // The metrics are most of an entry's memory.
      files.push({ content, file_path, file_format, partition, record_count, file_size_in_bytes });
    }
  });
  return files;
}

async function rewrite(draft: Draft, metadata: TableMetadata, bin: DataFile[], signal?: AbortSignal) {
  const { fields } = currentSchema(metadata);
  const files = new DayFiles(draft, writableFields(fields), dayPartitionOf(metadata), signal);
  for (const { file_path: url, record_count: expectedRows } of bin) {
    signal?.throwIfAborted();
    let rows = 0;
    for await (const group of readDataFile(await readNamed(draft.store, url), url, fields)) {
      rows += group.length;
      await files.add(group, (cells) => cells);
    }
    if (rows !== expectedRows) {
      throw new PortentError('failed', `${url} holds ${rows} rows, not ${expectedRows}. Restore it from a backup.`);
    }
  }
  return files.finish();
}
