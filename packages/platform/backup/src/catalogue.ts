// The tables to copy are read from Postgres's catalogue, so that no list has to follow the migrations.
import type { Sql } from '@portent/database';
import type { Manifest, Table } from './manifest.ts';

/** Lists the tables that hold rows. A partitioned table's rows are in its partitions. */
export function listTables(sql: Sql, schemas: string[]): Promise<Table[]> {
  return sql.query<Table>(
    `SELECT format('%s.%s', nspname, relname) AS name,
       (SELECT coalesce(json_agg(json_build_array(attname, format_type(atttypid, atttypmod)) ORDER BY attnum), '[]')
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') AS columns,
       (SELECT json_build_object(
          'of', format('%s.%s', parent.relnamespace::regnamespace, parent.relname),
          'bound', pg_get_expr(c.relpartbound, c.oid),
          'options', coalesce(c.reloptions, '{}'))
        FROM pg_inherits JOIN pg_class parent ON parent.oid = inhparent WHERE inhrelid = c.oid) AS partition
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE nspname = ANY($1) AND relkind = 'r' ORDER BY nspname, relname`,
    [schemas],
  );
}

/** Lists the tables that are not partitions. Locking such a table also locks its partitions. */
export async function listWholeTables(sql: Sql, schemas: string[]): Promise<string[]> {
  const rows = await sql.query<{ name: string }>(
    `SELECT format('%I.%I', nspname, relname) AS name FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
     WHERE nspname = ANY($1) AND relkind IN ('r', 'p') AND NOT relispartition ORDER BY 1`,
    [schemas],
  );
  return rows.map(({ name }) => name);
}

/** Sequences ignore snapshots. Read after a snapshot was taken, they are at or past every number in it. */
export function listSequences(sql: Sql, schemas: string[]): Promise<Manifest['sequences']> {
  return sql.query(
    `SELECT format('%s.%s', schemaname, sequencename) AS name, last_value::text AS value FROM pg_sequences
     WHERE schemaname = ANY($1) AND last_value IS NOT NULL ORDER BY 1`,
    [schemas],
  );
}

export function listForeignKeys(sql: Sql, schemas: string[]): Promise<{ drop: string; add: string }[]> {
  return sql.query(
    `SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS drop,
       format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(c.oid)) AS add
     FROM pg_constraint c JOIN pg_namespace n ON n.oid = connamespace
     WHERE nspname = ANY($1) AND contype = 'f' AND conparentid = 0`,
    [schemas],
  );
}

/** The table and its columns, in the syntax of COPY. */
export function targetOf({ name, columns }: Table): string {
  return `${name} (${columns.map(([column]) => `"${column.replaceAll('"', '""')}"`).join(', ')})`;
}
