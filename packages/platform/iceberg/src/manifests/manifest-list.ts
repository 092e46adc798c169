import { randomUUID } from 'node:crypto';
import { PortentError } from '@portent/errors';
import { digitsOf } from '../metadata/exact-json.ts';
import type { Snapshot } from '../metadata/table-metadata.ts';
import type { Draft } from '../storage/draft.ts';
import { readNamed, type Store } from '../storage/store.ts';
import { decodeAvro, encodeAvro, type Long } from './avro.ts';
import { MANIFEST_LIST_SCHEMA } from './avro-schemas.ts';

/** The `content` of manifests and files that hold rows, as opposed to deletions. */
export const DATA = 0;

export interface Manifest {
  manifest_path: string;
  manifest_length: number;
  partition_spec_id: number;
  content: number;
  sequence_number: number;
  min_sequence_number: number;
  added_snapshot_id: Long;
  added_files_count: number;
  existing_files_count: number;
  deleted_files_count: number;
  added_rows_count: number;
  existing_rows_count: number;
  deleted_rows_count: number;
  partitions: { contains_null: boolean; lower_bound: Buffer | null; upper_bound: Buffer | null }[] | null;
}

/** Older Java releases gave the same fields these names. */
type OlderCounts = Partial<Record<`${'added' | 'existing' | 'deleted'}_data_files_count`, number>>;

export const liveFilesIn = (manifest: Manifest) => manifest.added_files_count + manifest.existing_files_count;

export function mayHoldDay({ partitions }: Manifest, day: number | null): boolean {
  if (!partitions?.[0]) return true;
  const { contains_null: hasNull, lower_bound: lower, upper_bound: upper } = partitions[0];
  if (day === null) return hasNull;
  return !lower || !upper || (lower.readInt32LE() <= day && day <= upper.readInt32LE());
}

export async function readManifestList(store: Store, snapshot: Snapshot | undefined): Promise<Manifest[]> {
  if (!snapshot) return [];
  const url = snapshot['manifest-list'];
  const listed = decodeAvro<Manifest & OlderCounts>(await readNamed(store, url), url);
  const manifests = listed.map((manifest) => ({
    ...manifest,
    added_files_count: manifest.added_data_files_count ?? manifest.added_files_count,
    existing_files_count: manifest.existing_data_files_count ?? manifest.existing_files_count,
    deleted_files_count: manifest.deleted_data_files_count ?? manifest.deleted_files_count,
  }));
  // A file that ends between two blocks is still valid Avro.
  const files = manifests.reduce((sum, manifest) => sum + liveFilesIn(manifest), 0);
  if (files < Number(snapshot.summary['total-data-files'] ?? 0)) {
    throw new PortentError('failed', `${url} lists fewer files than its snapshot counts. Restore it from a backup.`);
  }
  return manifests;
}

export async function writeManifestList(
  draft: Draft,
  snapshot: Pick<Snapshot, 'snapshot-id' | 'parent-snapshot-id' | 'sequence-number'>,
  manifests: Manifest[],
): Promise<string> {
  const header = {
    'snapshot-id': digitsOf(snapshot['snapshot-id']),
    'parent-snapshot-id': digitsOf(snapshot['parent-snapshot-id'] ?? 'null'),
    'sequence-number': String(snapshot['sequence-number']),
    'format-version': '2',
  };
  const bytes = encodeAvro(MANIFEST_LIST_SCHEMA, header, manifests);
  return draft.write(`metadata/snap-${header['snapshot-id']}-${randomUUID()}.avro`, bytes);
}
