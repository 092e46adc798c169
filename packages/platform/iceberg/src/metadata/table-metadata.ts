import { randomUUID } from 'node:crypto';
import { PortentError, quote } from '@portent/errors';
import { canonical } from '../storage/store.ts';
import { type ExactInteger, parseExact } from './exact-json.ts';
import { currentSchema, extend, type Schema, type TableDefinition } from './schema.ts';

const FIRST_PARTITION_FIELD_ID = 1000;

export interface Snapshot {
  'snapshot-id': ExactInteger;
  'parent-snapshot-id'?: ExactInteger;
  'sequence-number': number;
  'timestamp-ms': number;
  'manifest-list': string;
  'schema-id'?: number;
  summary: Record<string, string>;
}

interface Ref {
  'snapshot-id': ExactInteger;
  type: 'branch' | 'tag';
  'min-snapshots-to-keep'?: number;
  'max-snapshot-age-ms'?: ExactInteger;
}

interface PartitionField {
  'source-id': number;
  'field-id': number;
  name: string;
  transform: string;
}

/** The members of a metadata file that this package uses. Any others pass through its commits unchanged. */
export interface TableMetadata {
  'format-version': number;
  'table-uuid': string;
  location: string;
  'last-sequence-number': number;
  'last-updated-ms': number;
  'last-column-id': number;
  schemas: Schema[];
  'current-schema-id': number;
  'partition-specs': { 'spec-id': number; fields: PartitionField[] }[];
  'default-spec-id': number;
  'last-partition-id': number;
  'sort-orders': unknown[];
  'default-sort-order-id': number;
  properties: Record<string, string>;
  'current-snapshot-id'?: ExactInteger | null;
  snapshots: Snapshot[];
  refs: Record<string, Ref>;
  'snapshot-log': { 'snapshot-id': ExactInteger; 'timestamp-ms': number }[];
  'metadata-log': { 'metadata-file': string; 'timestamp-ms': number }[];
  statistics?: { 'snapshot-id': ExactInteger }[];
  'partition-statistics'?: { 'snapshot-id': ExactInteger }[];
}

export interface DayPartition {
  specId: number;
  field: PartitionField;
}

export function newTable(location: string, { columns, dayOf }: TableDefinition): TableMetadata {
  const { fields, lastId } = extend([], columns, 0, location);
  const [source] = fields.filter(({ name }) => name === dayOf);
  let name = `${dayOf.replace(/^\d|\W/g, '_')}_day`;
  while (fields.some((field) => field.name === name)) name += '_';
  const day = { 'source-id': source.id, 'field-id': FIRST_PARTITION_FIELD_ID, name, transform: 'day' };
  return {
    'format-version': 2,
    'table-uuid': randomUUID(),
    location,
    'last-sequence-number': 0,
    'last-updated-ms': Date.now(),
    'last-column-id': lastId,
    schemas: [{ type: 'struct', 'schema-id': 0, fields }],
    'current-schema-id': 0,
    'partition-specs': [{ 'spec-id': 0, fields: [day] }],
    'default-spec-id': 0,
    'last-partition-id': FIRST_PARTITION_FIELD_ID,
    'sort-orders': [{ 'order-id': 0, fields: [] }],
    'default-sort-order-id': 0,
    properties: {},
    'current-snapshot-id': -1,
    snapshots: [],
    refs: {},
    'snapshot-log': [],
    'metadata-log': [],
  };
}

export function parseMetadata(bytes: Buffer, location: string, key: string): TableMetadata {
  let parsed: Partial<TableMetadata> | undefined;
  try {
    parsed = parseExact(bytes.toString()) as Partial<TableMetadata>;
  } catch {}
  if (typeof parsed?.location !== 'string') {
    throw new PortentError('failed', `${location}/${key} is not Iceberg metadata. Restore it from a backup.`);
  }
  if (parsed['format-version'] !== 2) {
    const problem = `The table at ${location} has format version ${quote(parsed['format-version'])}`;
    throw new PortentError('unsupported', `${problem}, and only 2 can be written. Choose another location.`);
  }
  // Its metadata names the files of the original, so every file here would look like an orphan.
  if (canonical(parsed.location) !== location) {
    throw new PortentError(
      'conflict',
      `The table at ${location} was moved or copied from ${parsed.location}, and Iceberg names files by their full path. Use it at that path, or choose an empty location.`,
    );
  }
  const optional = { properties: {}, snapshots: [], refs: {}, 'snapshot-log': [], 'metadata-log': [] };
  return { ...optional, ...parsed } as TableMetadata;
}

export function currentSnapshot(metadata: TableMetadata): Snapshot | undefined {
  return metadata.snapshots.findLast((snapshot) => snapshot['snapshot-id'] === metadata['current-snapshot-id']);
}

/** Throws unless the table is partitioned by the day of one `timestamptz` column, and by nothing else. */
export function dayPartitionOf(metadata: TableMetadata, column?: string): DayPartition {
  const specId = metadata['default-spec-id'];
  const fields = metadata['partition-specs'].find((spec) => spec['spec-id'] === specId)?.fields ?? [];
  const source = currentSchema(metadata).fields.find(({ id }) => id === fields[0]?.['source-id']);
  const isByDay = fields.length === 1 && fields[0].transform === 'day' && source?.type === 'timestamptz';
  if (isByDay && (column === undefined || source.name === column)) return { specId, field: fields[0] };
  throw new PortentError(
    'unsupported',
    `The table at ${metadata.location} is not partitioned by day(${column ?? 'a time'}) alone. Restore that partitioning, or choose another location.`,
  );
}
