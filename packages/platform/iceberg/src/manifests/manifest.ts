import { randomUUID } from 'node:crypto';
import { PortentError } from '@portent/errors';
import { currentSchema } from '../metadata/schema.ts';
import { dayPartitionOf, type TableMetadata } from '../metadata/table-metadata.ts';
import type { Draft } from '../storage/draft.ts';
import { readNamed, type Store } from '../storage/store.ts';
import { decodeAvro, encodeAvro, type Long } from './avro.ts';
import { manifestSchema } from './avro-schemas.ts';
import { DATA, liveFilesIn, type Manifest } from './manifest-list.ts';

export const EXISTING = 0;
export const ADDED = 1;
export const DELETED = 2;

export type ByColumn<Value> = { key: number; value: Value }[];

export interface DataFile {
  content: number;
  file_path: string;
  file_format: string;
  partition: Record<string, number | null>;
  record_count: number;
  file_size_in_bytes: number;
  column_sizes?: ByColumn<Long> | null;
  value_counts?: ByColumn<Long> | null;
  null_value_counts?: ByColumn<Long> | null;
  nan_value_counts?: ByColumn<Long> | null;
  lower_bounds?: ByColumn<Buffer> | null;
  upper_bounds?: ByColumn<Buffer> | null;
  key_metadata?: Buffer | null;
}

export interface Entry {
  status: number;
  snapshot_id: Long;
  sequence_number: number;
  file_sequence_number: number;
  data_file: DataFile;
}

/** Days since 1970, or null for the rows without a time. */
export const dayOfFile = (file: DataFile): number | null => Object.values(file.partition)[0];

/** The files that a manifest adds to its snapshot, with what they inherit from the manifest filled in. */
export async function readLiveEntries(store: Store, manifest: Manifest): Promise<Entry[]> {
  const url = manifest.manifest_path;
  const live = decodeAvro<Entry>(await readNamed(store, url), url).filter(({ status }) => status !== DELETED);
  if (live.length !== liveFilesIn(manifest)) {
    throw new PortentError('failed', `${url} lists other files than its snapshot counts. Restore it from a backup.`);
  }
  return live.map((entry) => ({
    ...entry,
    snapshot_id: entry.snapshot_id ?? manifest.added_snapshot_id,
    sequence_number: entry.sequence_number ?? manifest.sequence_number,
    file_sequence_number: entry.file_sequence_number ?? manifest.sequence_number,
  }));
}

export async function writeManifest(
  draft: Draft,
  metadata: TableMetadata,
  snapshot: { id: number; sequence: number },
  entries: Entry[],
): Promise<Manifest> {
  const partition = dayPartitionOf(metadata);
  const header = {
    schema: JSON.stringify(currentSchema(metadata)),
    'schema-id': String(metadata['current-schema-id']),
    'partition-spec': JSON.stringify([partition.field]),
    'partition-spec-id': String(partition.specId),
    'format-version': '2',
    content: 'data',
  };
  const records = entries.map(({ data_file: file, ...entry }) => ({
    ...entry,
    // Another tool may have renamed the partition field since the file was listed.
    data_file: { ...file, partition: { [partition.field.name]: dayOfFile(file) } },
  }));
  const bytes = encodeAvro(manifestSchema(partition), header, records);
  const [existing, added, deleted] = [EXISTING, ADDED, DELETED].map((status) =>
    entries.filter((entry) => entry.status === status),
  );
  const rowsIn = (some: Entry[]) => some.reduce((sum, entry) => sum + entry.data_file.record_count, 0);
  return {
    manifest_path: await draft.write(`metadata/${randomUUID()}-m0.avro`, bytes),
    manifest_length: bytes.length,
    partition_spec_id: partition.specId,
    content: DATA,
    sequence_number: snapshot.sequence,
    min_sequence_number: Math.min(snapshot.sequence, ...existing.map((entry) => entry.sequence_number)),
    added_snapshot_id: snapshot.id,
    added_files_count: added.length,
    existing_files_count: existing.length,
    deleted_files_count: deleted.length,
    added_rows_count: rowsIn(added),
    existing_rows_count: rowsIn(existing),
    deleted_rows_count: rowsIn(deleted),
    partitions: [summaryOf(entries.map((entry) => dayOfFile(entry.data_file)))],
  };
}

function summaryOf(partitions: (number | null)[]) {
  const days = partitions.filter((day) => day !== null);
  function bound(day: number): Buffer | null {
    if (days.length === 0) return null;
    const bytes = Buffer.alloc(4);
    bytes.writeInt32LE(day);
    return bytes;
  }
  return {
    contains_null: days.length < partitions.length,
    contains_nan: false,
    lower_bound: bound(Math.min(...days)),
    upper_bound: bound(Math.max(...days)),
  };
}
