import { type AppendCommit, append } from './append.ts';
import type { Row } from './data/rows.ts';
import { type Maintenance, type MaintenanceResult, maintain } from './maintenance/maintain.ts';
import { commit } from './metadata/commit.ts';
import { checkDefinition, type TableDefinition, withColumns } from './metadata/schema.ts';
import { currentSnapshot, dayPartitionOf, newTable } from './metadata/table-metadata.ts';
import { Versions, versionKey } from './metadata/versions.ts';
import { type Store, within } from './storage/store.ts';

export interface TableState {
  metadataLocation: string;
  properties: Record<string, string>;
  snapshots: number;
  rows: number;
  dataFiles: number;
  /** When the current snapshot was made, by an append or by maintenance. */
  lastCommitMs: number | null;
}

export interface Table {
  /** A `file://` or `s3://` URL. */
  readonly location: string;
  state(): Promise<TableState>;
  /**
   * Adds one snapshot and sets the properties, or returns false and changes nothing. After an error the commit may or
   * may not have happened, and the properties tell which.
   */
  append(batches: AsyncIterable<Row[]>, commit: AppendCommit): Promise<boolean>;
  maintain(maintenance: Maintenance): Promise<MaintenanceResult>;
}

export async function openTable(warehouse: Store, definition: TableDefinition): Promise<Table> {
  checkDefinition(definition);
  const store = within(warehouse, definition.name);
  const versions = new Versions(store);
  await versions.createIfAbsent(newTable(store.url, definition));
  await commit(versions, {}, async ({ metadata }) => {
    const evolved = withColumns(metadata, definition.columns);
    dayPartitionOf(evolved ?? metadata, definition.dayOf);
    return evolved && { metadata: evolved };
  });
  await versions.repairHint().catch(() => {});
  return {
    location: store.url,
    state: () => stateOf(versions),
    append: (batches, options) => append(versions, definition, batches, options),
    maintain: (maintenance) => maintain(versions, maintenance),
  };
}

async function stateOf(versions: Versions): Promise<TableState> {
  const { number, metadata } = await versions.current();
  // Whoever may only read the table still gets its state.
  await versions.repairHint(number).catch(() => {});
  const snapshot = currentSnapshot(metadata);
  return {
    metadataLocation: `${versions.store.url}/${versionKey(number)}`,
    properties: { ...metadata.properties },
    snapshots: metadata.snapshots.length,
    rows: Number(snapshot?.summary['total-records'] ?? 0),
    dataFiles: Number(snapshot?.summary['total-data-files'] ?? 0),
    lastCommitMs: snapshot?.['timestamp-ms'] ?? null,
  };
}
