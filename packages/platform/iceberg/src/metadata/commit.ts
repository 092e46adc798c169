// The order of a commit, and what a crash after each step leaves:
//   1. data files, manifests and the manifest list    orphans, which maintenance removes
//   2. the next version                               committed; readers see the one before until the hint is repaired
//   3. the hint                                       a few old versions too many
//   4. removal of old versions
import { setTimeout as sleep } from 'node:timers/promises';
import { PortentError } from '@portent/errors';
import { Draft } from '../storage/draft.ts';
import { MissingFile } from '../storage/store.ts';
import type { Snapshot, TableMetadata } from './table-metadata.ts';
import { KEPT_OLD_VERSIONS, type Version, type Versions, versionKey } from './versions.ts';

const MAX_COMMIT_HOURS = 6;
/** Counted from before its first file, so that it ends long before that file could be taken for an orphan. */
export const MAX_COMMIT_MS = MAX_COMMIT_HOURS * 3_600_000;
const MAX_ATTEMPTS = 30;
const MAX_PAUSE_MS = 1000;
const REMOVE_OLD_EVERY_VERSIONS = 10;

export interface Proposal {
  metadata: TableMetadata;
  /** The snapshot that the proposal adds. A proposal without a snapshot must be safe to commit twice. */
  snapshot?: Snapshot;
}

/** Called anew after each lost race, with a draft for the files of that attempt. Undefined withdraws the commit. */
type Propose = (base: Version, attempt: Draft) => Promise<Proposal | undefined>;

/** The draft's files are discarded when the commit is known not to have happened, and only then. */
export async function commit(
  versions: Versions,
  { draft = new Draft(versions.store), signal }: { draft?: Pick<Draft, 'startedMs' | 'discard'>; signal?: AbortSignal },
  propose: Propose,
): Promise<boolean> {
  const { url } = versions.store;
  for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
    if (attempts > 0) await sleep(Math.random() * Math.min(MAX_PAUSE_MS, 2 ** attempts * 5));
    const attempt = new Draft(versions.store);
    let base: Version | undefined;
    let proposal: Proposal | undefined;
    try {
      base = await versions.current();
      proposal = await propose(base, attempt);
      signal?.throwIfAborted();
      if (Date.now() - draft.startedMs > MAX_COMMIT_MS) {
        const problem = `A commit to ${url} took over ${MAX_COMMIT_HOURS} hours and was given up`;
        throw new PortentError('failed', `${problem}. Commit fewer rows at a time.`);
      }
    } catch (error) {
      await attempt.discard();
      if (error instanceof MissingFile && (await versions.current()).number !== base?.number) continue;
      await draft.discard();
      throw error;
    }
    if (proposal && (await publish(versions, base, proposal))) return true;
    await attempt.discard();
    if (!proposal) {
      await draft.discard();
      return false;
    }
  }
  await draft.discard();
  throw new PortentError('overloaded', `A commit to ${url} lost ${MAX_ATTEMPTS} races with other writers. Try again.`);
}

async function publish(versions: Versions, base: Version, { metadata, snapshot }: Proposal): Promise<boolean> {
  const previous = {
    'metadata-file': `${versions.store.url}/${versionKey(base.number)}`,
    'timestamp-ms': base.metadata['last-updated-ms'],
  };
  const outcome = await versions.follow(base, {
    ...metadata,
    'last-updated-ms': snapshot?.['timestamp-ms'] ?? Math.max(Date.now(), previous['timestamp-ms']),
    'metadata-log': [...metadata['metadata-log'], previous].slice(-KEPT_OLD_VERSIONS),
  });
  if (outcome === 'lost') return false;
  if (outcome === 'outrun' && !(snapshot && isInHistory((await versions.current()).metadata, snapshot))) return false;
  try {
    await versions.repairHint(base.number + 1);
    if (base.number % REMOVE_OLD_EVERY_VERSIONS === 0) await versions.removeOld();
  } catch {
    // The commit stands. Maintenance does both again, and reports the failure.
  }
  return true;
}

/** One snapshot alone gets each sequence number, and the snapshot after it names it as its parent. */
function isInHistory(metadata: TableMetadata, ours: Snapshot): boolean {
  const { 'snapshot-id': id, 'sequence-number': sequence } = ours;
  const { snapshots } = metadata;
  if (snapshots.some((other) => other['snapshot-id'] === id || other['parent-snapshot-id'] === id)) return true;
  if (metadata['last-sequence-number'] < sequence) return false;
  if (snapshots.some((other) => other['sequence-number'] === sequence)) return false;
  throw new PortentError(
    'unavailable',
    `A commit to ${metadata.location} stalled for so long that its outcome is unknown. Read the table's state, then go on from there.`,
  );
}
