import type { IdRange } from '@portent/collections';
import type { Attributes, Scalar } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';

export interface StoredEntity {
  entity_id: string;
  attributes: Attributes;
  registered_at: Date;
}

/** Null removes an attribute. */
type Change = Record<string, Scalar | null>;

/** The registered entities of one kind. */
export class EntityStore {
  constructor(
    readonly database: Database,
    readonly entity: string,
  ) {}

  /** Registers new entities, and leaves known entities unchanged. */
  async register(entityIds: string[]): Promise<void> {
    await this.database.query(
      `INSERT INTO feature_store.entities (entity, entity_id)
       SELECT $1, id FROM unnest($2::text[]) id ORDER BY id COLLATE "C" ON CONFLICT DO NOTHING`,
      [this.entity, entityIds],
    );
  }

  /** Changes attributes, and registers the entities that are new. */
  async change(changes: ReadonlyMap<string, Change>): Promise<void> {
    await this.#inNewVersion((sql, version) =>
      sql.query(
        `WITH changes AS (SELECT key COLLATE "C" AS id, value FROM jsonb_each($2))
         INSERT INTO feature_store.entities AS e (entity, entity_id, attributes, version)
         SELECT $1, id, jsonb_strip_nulls(coalesce(old.attributes, '{}') || value), $3
         FROM changes LEFT JOIN feature_store.entities old ON old.entity = $1 AND old.entity_id = id ORDER BY id
         ON CONFLICT (entity, entity_id) DO UPDATE SET attributes = excluded.attributes, version = $3`,
        [this.entity, JSON.stringify(Object.fromEntries(changes)), version],
      ),
    );
  }

  async changeCohort(cohort: string, change: Change): Promise<void> {
    await this.#inNewVersion((sql) =>
      sql.query(
        `INSERT INTO feature_store.cohorts AS c VALUES ($1, $2, jsonb_strip_nulls($3))
         ON CONFLICT (entity, cohort) DO UPDATE SET attributes = jsonb_strip_nulls(c.attributes || $3)`,
        [this.entity, cohort, JSON.stringify(change)],
      ),
    );
  }

  async get(entityId: string): Promise<StoredEntity | undefined> {
    const text = 'SELECT * FROM feature_store.entities WHERE entity = $1 AND entity_id = $2';
    return (await this.database.query<StoredEntity>(text, [this.entity, entityId]))[0];
  }

  /** Those of the ids that no entity has. */
  async unregistered(entityIds: string[]): Promise<string[]> {
    const rows = await this.database.query<{ id: string }>(
      `SELECT id FROM unnest($2::text[]) id
       WHERE NOT EXISTS (SELECT FROM feature_store.entities WHERE entity = $1 AND entity_id = id) ORDER BY id`,
      [this.entity, entityIds],
    );
    return rows.map(({ id }) => id);
  }

  list(afterId: string, limit: number): Promise<StoredEntity[]> {
    return this.database.query(
      'SELECT * FROM feature_store.entities WHERE entity = $1 AND entity_id > $2 ORDER BY entity_id LIMIT $3',
      [this.entity, afterId, limit],
    );
  }

  /** Ids in an order that depends on the seed alone. */
  async sample(limit: number, seed: number): Promise<string[]> {
    const rows = await this.database.query<StoredEntity>(
      'SELECT entity_id FROM feature_store.entities WHERE entity = $1 ORDER BY hashtextextended(entity_id, $2) LIMIT $3',
      [this.entity, seed, limit],
    );
    return rows.map((row) => row.entity_id);
  }

  async count(): Promise<number> {
    const text = 'SELECT count(*) FROM feature_store.entities WHERE entity = $1';
    return (await this.database.query<{ count: number }>(text, [this.entity]))[0].count;
  }

  /** In the order of their code points: the ids from `from` on, and before `to`. */
  async idsIn({ from, to }: IdRange): Promise<string[]> {
    const text = `SELECT entity_id FROM feature_store.entities WHERE entity = $1 AND entity_id >= $2
      ${to === undefined ? '' : 'AND entity_id < $3'} ORDER BY entity_id`;
    return (await this.database.bulkRead(['text'], text, [this.entity, from, to ?? ''])).map(([entityId]) => entityId);
  }

  async idsAfter(afterId: string, limit: number): Promise<string[]> {
    const text =
      'SELECT entity_id FROM feature_store.entities WHERE entity = $1 AND entity_id > $2 ORDER BY entity_id LIMIT $3';
    return (await this.database.bulkRead(['text'], text, [this.entity, afterId, limit])).map(([entityId]) => entityId);
  }

  async #inNewVersion(write: (sql: Sql, version: number) => Promise<unknown>): Promise<void> {
    await this.database.transaction(async (sql) => {
      const [{ version }] = await sql.query<{ version: number }>(
        'UPDATE feature_store.attribute_version SET version = version + 1 RETURNING version',
      );
      await write(sql, version);
    });
  }
}
