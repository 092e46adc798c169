import { PortentError } from '@portent/errors';
import { DayFiles } from './data/day-files.ts';
import { type Row, rowConverter } from './data/rows.ts';
import { withSnapshot } from './manifests/snapshot.ts';
import { commit } from './metadata/commit.ts';
import { fieldsFor, type TableDefinition } from './metadata/schema.ts';
import { dayPartitionOf, type TableMetadata } from './metadata/table-metadata.ts';
import type { Versions } from './metadata/versions.ts';
import { Draft } from './storage/draft.ts';

/** Keeps the manifest list short, and appends quick, in a table that nobody maintains. */
const MERGE_FROM_MANIFESTS = 32;

export interface AppendCommit {
  /** The values that these table properties must have at the commit. Undefined means unset. */
  expected: Record<string, string | undefined>;
  properties: Record<string, string>;
  /** Joins the standard entries of the snapshot's summary. */
  summary: Record<string, string>;
  signal?: AbortSignal;
}

export async function append(
  versions: Versions,
  { columns, dayOf }: TableDefinition,
  batches: AsyncIterable<Row[]>,
  { expected, properties, summary, signal }: AppendCommit,
): Promise<boolean> {
  const isExpected = (metadata: TableMetadata) =>
    Object.entries(expected).every(([name, value]) => metadata.properties[name] === value);
  const { metadata: start } = await versions.current();
  if (!isExpected(start)) return false;

  const fields = fieldsFor(start, columns);
  const partition = dayPartitionOf(start, dayOf);
  const convert = rowConverter(fields);
  const draft = new Draft(versions.store);
  const files = new DayFiles(draft, fields, partition, signal);
  const added = await draft.discardOnError(async () => {
    for await (const batch of batches) {
      signal?.throwIfAborted();
      await files.add(batch, convert);
    }
    return files.finish();
  });

  return commit(versions, { draft, signal }, async ({ metadata }, attempt) => {
    if (!isExpected(metadata)) return undefined;
    if (metadata['table-uuid'] !== start['table-uuid'] || metadata['default-spec-id'] !== partition.specId) {
      throw new PortentError('conflict', `The table at ${metadata.location} was replaced during an append. Try again.`);
    }
    const change = { operation: 'append', added, summary, mergeFromManifests: MERGE_FROM_MANIFESTS } as const;
    const next = await withSnapshot(attempt, metadata, change);
    return { ...next, metadata: { ...next.metadata, properties: { ...metadata.properties, ...properties } } };
  });
}
