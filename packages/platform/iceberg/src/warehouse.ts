import type { TableDefinition } from './metadata/schema.ts';
import type { Environment } from './storage/bucket-settings.ts';
import { openStore } from './storage/location.ts';
import { openTable, type Table } from './table.ts';

export interface Warehouse {
  /** A `file://` or `s3://` URL. */
  readonly location: string;
  /** Creates the table if it is absent, and adds the columns that it lacks. */
  table(definition: TableDefinition): Promise<Table>;
}

/** `location` is a folder, a `file://` URL or `s3://bucket/prefix`. S3 is set up by the `AWS_*` variables. */
export async function openWarehouse(location: string, environment: Environment): Promise<Warehouse> {
  const store = await openStore(location, environment);
  return { location: store.url, table: (definition) => openTable(store, definition) };
}
