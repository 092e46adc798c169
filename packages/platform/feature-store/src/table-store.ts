import { chunksOf } from '@portent/collections';
import { Conditions, type Database, type Sql } from '@portent/database';
import type { Value } from '@portent/expressions';
import type { Table } from '@portent/project';
import { idOfTable } from './definitions.ts';
import { packValues } from './row-values.ts';
import { idOfLayout, type Packed, unpackerFor } from './table-layouts.ts';

const COLUMNS = {
  view_id: 'integer',
  layout_id: 'integer',
  entity_id: 'text',
  window_end_ms: 'bigint',
  revision: 'integer',
  generation: 'integer',
  uploaded_ms: 'bigint',
  features: 'bytea',
} as const;
const ROWS_AT_ONCE = 10_000;

export interface TableRow {
  entityId: string;
  timeMs: number;
  /** One for each of the table's features. */
  values: Value[];
}

export interface StoredTableRow extends TableRow {
  revision: number;
  uploadedMs: number;
}

export interface TableFilter {
  entityId?: string;
  fromMs?: number;
  toMs?: number;
  /** Leaves out later uploads. */
  generation?: number;
  after?: [timeMs?: unknown, entityId?: unknown];
  newestFirst?: boolean;
  limit: number;
}

/** The rows of one feature table or set of labels. A corrected row is a new revision, and the old one stays. */
export class TableStore {
  private constructor(
    readonly database: Database,
    readonly table: Table,
    readonly id: number,
    readonly layoutId: number,
  ) {}

  static async open(database: Database, table: Table): Promise<TableStore> {
    return new TableStore(
      database,
      table,
      await idOfTable(database, table),
      await idOfLayout(database, table.features),
    );
  }

  /** Stores all or nothing. No two rows have the same entity and time. Returns how many changed anything. */
  upload(rows: TableRow[], nowMs: number): Promise<number> {
    return this.database.exclusively(`table ${this.id}`, async (transaction) => {
      const generation = 1 + (await this.generation(transaction));
      let changed = 0;
      for (const some of chunksOf(rows, ROWS_AT_ONCE)) {
        const before = await this.#newest(transaction, some);
        const unpack = await this.#unpackerFor(transaction, [...before.values()]);
        const fresh = some.flatMap(({ entityId, timeMs, values }, index) => {
          const old = before.get(index);
          if (old && unpack(old).every((value, at) => Object.is(value, values[at]))) return [];
          const revision = old?.time_ms === timeMs ? old.revision + 1 : 1;
          return [[this.id, this.layoutId, entityId, timeMs, revision, generation, nowMs, packValues(values)]];
        });
        await transaction.copy('feature_store.table_rows', COLUMNS, fresh);
        changed += fresh.length;
      }
      return changed;
    });
  }

  /** The number of the last upload that changed anything. */
  async generation(sql: Sql = this.database): Promise<number> {
    const text = 'SELECT coalesce(max(generation), 0) AS last FROM feature_store.table_rows WHERE view_id = $1';
    return (await sql.query<{ last: number }>(text, [this.id]))[0].last;
  }

  /** The newest revisions, by time and then entity. */
  async list({
    entityId,
    fromMs,
    toMs,
    generation,
    after = [],
    newestFirst,
    limit,
  }: TableFilter): Promise<StoredTableRow[]> {
    const [beyond, order] = newestFirst ? ['<', 'DESC'] : ['>', 'ASC'];
    const where = new Conditions()
      .add('view_id = ?', this.id)
      .add('entity_id = ?', entityId)
      .add('window_end_ms >= ?', fromMs)
      .add('window_end_ms < ?', toMs)
      .add('generation <= ?', generation)
      .add(`(window_end_ms, entity_id) ${beyond} (?, ?)`, after[0], after[1]);
    const rows = await this.database.query<Omit<StoredTableRow, 'values'> & Packed>(
      `SELECT DISTINCT ON (window_end_ms, entity_id)
         entity_id AS "entityId", window_end_ms AS "timeMs", revision, uploaded_ms AS "uploadedMs", layout_id, features
       FROM feature_store.table_rows WHERE ${where.sql}
       ORDER BY window_end_ms ${order}, entity_id ${order}, revision DESC LIMIT ${limit}`,
      where.parameters,
    );
    const unpack = await this.#unpackerFor(this.database, rows);
    return rows.map(({ layout_id, features, ...row }) => ({ ...row, values: unpack({ layout_id, features }) }));
  }

  #unpackerFor(sql: Sql, rows: Packed[]): Promise<(row: Packed) => Value[]> {
    return unpackerFor(sql, { layoutId: this.layoutId, features: this.table.features }, rows);
  }

  /**
   * For each row's index, the stored row that it would correct. In a table without times, that is the entity's latest
   * row.
   */
  async #newest(sql: Sql, rows: TableRow[]) {
    const found = await sql.query<{ position: number; time_ms: number; revision: number } & Packed>(
      `SELECT position, newest.* FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS sent (id, at_ms, position), LATERAL (
         SELECT window_end_ms AS time_ms, revision, layout_id, features FROM feature_store.table_rows
         WHERE view_id = $1 AND entity_id = id AND window_end_ms ${this.table.time === undefined ? '<=' : '='} at_ms
         ORDER BY window_end_ms DESC, revision DESC LIMIT 1
       ) newest`,
      [this.id, rows.map((row) => row.entityId), rows.map((row) => row.timeMs)],
    );
    return new Map(found.map((row) => [row.position - 1, row]));
  }
}
