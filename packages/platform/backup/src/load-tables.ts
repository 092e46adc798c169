import { migrateWithin, type Schema, type Session } from '@portent/database';
import { PortentError } from '@portent/errors';
import { listForeignKeys, listTables, listWholeTables, targetOf } from './catalogue.ts';
import type { BackupFile } from './file-reader.ts';
import type { Manifest, Table } from './manifest.ts';

/** Makes each schema as it was, and fills it from the file's next sections. Returns the tables that it passed over. */
export async function loadTables(
  transaction: Session,
  file: BackupFile,
  manifest: Manifest,
  schemas: Schema[],
): Promise<string[]> {
  const held = schemas.filter(({ name }) => name in manifest.schemas);
  const names = held.map(({ name }) => name);
  for (const schema of held) await migrateWithin(transaction, schema, manifest.schemas[schema.name]);
  const whole = await listWholeTables(transaction, names);
  const existing = new Set((await listTables(transaction, names)).map(({ name }) => name));
  for (const { name, partition } of manifest.tables) {
    if (!partition || existing.has(name) || !whole.includes(partition.of)) continue;
    const options = partition.options.length > 0 ? `WITH (${partition.options})` : '';
    await transaction.query(`CREATE TABLE ${name} (LIKE ${partition.of} INCLUDING ALL) ${options};
      ALTER TABLE ${partition.of} ATTACH PARTITION ${name} ${partition.bound}`);
  }

  // Keys are checked once all rows are there, and no trigger keeps the rows that migrations seed from being replaced.
  const keys = await listForeignKeys(transaction, names);
  for (const { drop } of keys) await transaction.query(drop);
  for (const table of whole) await transaction.query(`ALTER TABLE ${table} DISABLE TRIGGER USER`);
  await transaction.query(`TRUNCATE ${whole}`);

  const made = new Map((await listTables(transaction, names)).map((table) => [table.name, table]));
  const passedOver: string[] = [];
  for (const table of manifest.tables) {
    const own = made.get(table.name);
    if (own) {
      checkColumns(table, own);
      await transaction.copyIn(targetOf(table), file.section());
    } else {
      passedOver.push(table.name);
      for await (const _ of file.section());
    }
  }

  for (const table of whole) await transaction.query(`ALTER TABLE ${table} ENABLE TRIGGER USER`);
  for (const { add } of keys) await transaction.query(add);
  for (const { name, value } of manifest.sequences.filter(({ name }) => names.includes(name.split('.')[0])))
    await transaction.query('SELECT setval(to_regclass($1), $2)', [name, value]);
  // Without statistics, the first queries would be planned for empty tables.
  await transaction.query(`ANALYZE ${whole}`);
  return passedOver;
}

/** Binary COPY would take the bytes of one type for another of the same size. */
function checkColumns(stored: Table, own: Table): void {
  const text = ({ columns }: Table) => columns.map((column) => column.join(' ')).sort();
  if (text(stored).join() === text(own).join()) return;
  throw new PortentError(
    'conflict',
    `In the backup, ${stored.name} has the columns ${text(stored).join(', ')}, and Portent makes it with ${text(own).join(', ')}. Undo the change to that table in the original, and back it up again.`,
  );
}
