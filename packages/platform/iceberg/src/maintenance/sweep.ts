import { PortentError } from '@portent/errors';
import { readLiveEntries } from '../manifests/manifest.ts';
import { type Manifest, readManifestList } from '../manifests/manifest-list.ts';
import { commit } from '../metadata/commit.ts';
import type { Snapshot } from '../metadata/table-metadata.ts';
import { type Versions, versionNumberOf } from '../metadata/versions.ts';
import { inParallel } from '../storage/in-parallel.ts';
import { MissingFile, type Store, type StoredFile } from '../storage/store.ts';

/** Whatever else lies in the table's folders is not this package's to remove. */
const REMOVABLE = /\.(parquet|avro|tmp)$/;

/** Files are told apart by name alone, so that no other spelling of a path can make a needed file look unneeded. */
const nameOf = (path: string) => path.slice(path.lastIndexOf('/') + 1);

/** Removes the files that only expired snapshots needed, and unreferenced files from before the cutoff. */
export async function sweep(versions: Versions, expired: Snapshot[], cutoffMs: number, signal?: AbortSignal) {
  const { store } = versions;
  const released = new Set<string>();
  await collectNames(store, expired, released, { skipMissing: true, signal });
  const isReleased = ({ key }: StoredFile) => released.has(nameOf(key));
  let unneeded = (await removableFiles(store)).filter((file) => isReleased(file) || file.modifiedMs < cutoffMs);
  if (unneeded.length === 0) return 0;

  let needed = new Set<string>();
  await commit(versions, { signal }, async ({ metadata }) => {
    await collectNames(store, metadata.snapshots, needed, { skipMissing: false, signal }).catch((error) => {
      // It may name a manifest whose files were not read.
      needed = new Set();
      throw error;
    });
    unneeded = unneeded.filter(({ key }) => !needed.has(nameOf(key)));
    // An orphan may belong to a writer that froze just before its commit. A version that changes nothing makes that
    // commit lose, and the writer then sees that its time is up.
    return unneeded.every(isReleased) ? undefined : { metadata };
  });
  await inParallel(unneeded, async ({ key }) => {
    signal?.throwIfAborted();
    await store.remove(key);
  });
  return unneeded.length;
}

async function removableFiles(store: Store): Promise<StoredFile[]> {
  const files = [];
  for (const folder of ['metadata/', 'data/']) {
    for await (const file of store.list(folder)) {
      if (REMOVABLE.test(file.key)) files.push(file);
      if (!/\.metadata\.json(\.gz)?$/.test(file.key) || versionNumberOf(file.key) !== undefined) continue;
      throw new PortentError(
        'conflict',
        `${store.url}/${file.key} shows that a catalog also writes to this table, so no file is removed. Let other tools only read it, and move that file away.`,
      );
    }
  }
  return files;
}

/** Adds the names of all that the snapshots need. A list or manifest that is named already is not read again. */
async function collectNames(
  store: Store,
  snapshots: Snapshot[],
  names: Set<string>,
  { skipMissing, signal }: { skipMissing: boolean; signal?: AbortSignal },
): Promise<void> {
  const isNew = (url: string) => !names.has(nameOf(url)) && Boolean(names.add(nameOf(url)));
  const onError = (error: unknown) => {
    if (skipMissing && error instanceof MissingFile) return [];
    throw error;
  };
  const manifests: Manifest[] = [];
  await inParallel(snapshots, async (snapshot) => {
    signal?.throwIfAborted();
    if (!isNew(snapshot['manifest-list'])) return;
    const listed = await readManifestList(store, snapshot).catch(onError);
    manifests.push(...listed.filter((manifest) => isNew(manifest.manifest_path)));
  });
  await inParallel(manifests, async (manifest) => {
    signal?.throwIfAborted();
    for (const entry of await readLiveEntries(store, manifest).catch(onError))
      names.add(nameOf(entry.data_file.file_path));
  });
}
