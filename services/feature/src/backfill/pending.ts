import type { Database, Sql } from '@portent/database';
import { idOfDefinition, type StreamStore } from '@portent/feature-store';
import type { Stream } from '@portent/project';

/** A view or a calculated field of the project in force. */
export interface Definition {
  id: number;
  kind: 'view' | 'field';
  name: string;
  stream: Stream;
  /** The names of the calculated fields that it reads directly. */
  reads: string[];
}

/** Notes which definitions are in force. One that is new to a stream with stored readings needs a backfill. */
export async function activate(database: Database, stores: ReadonlyMap<string, StreamStore>): Promise<Definition[]> {
  const all: Definition[] = [];
  const needs: boolean[] = [];
  for (const store of stores.values()) {
    const ofStream = await definitionsOf(database, store);
    const isEmpty = await store.tiles.isEmpty(database);
    all.push(...ofStream);
    needs.push(...ofStream.map(() => !isEmpty));
  }
  const ids = all.map(({ id }) => id);
  await database.exclusively('active definitions', async (sql) => {
    await sql.query('DELETE FROM feature.active WHERE definition_id <> ALL($1)', [ids]);
    await sql.query(
      'INSERT INTO feature.active SELECT * FROM unnest($1::integer[], $2::boolean[]) ON CONFLICT DO NOTHING',
      [ids, needs],
    );
  });
  return all;
}

/** The ids of the definitions that need a backfill. */
export async function readPending(sql: Sql): Promise<Set<number>> {
  const rows = await sql.query<{ id: number }>('SELECT definition_id AS id FROM feature.active WHERE needs_backfill');
  return new Set(rows.map(({ id }) => id));
}

export async function markBackfilled(sql: Sql, ids: number[]): Promise<void> {
  await sql.query('UPDATE feature.active SET needs_backfill = false WHERE definition_id = ANY($1)', [ids]);
}

/** Calculated fields come first, each after the fields that it reads. */
async function definitionsOf(sql: Sql, { stream, viewIds }: StreamStore): Promise<Definition[]> {
  const calculatedIn = (inputs: object[]) =>
    inputs.flatMap((input) => {
      const field = 'field' in input ? (input.field as number) : -1;
      return field >= stream.measured.length ? [stream.fields[field].name] : [];
    });
  const definitions: Definition[] = [];
  for (const [index, { inputs }] of stream.calculated.entries()) {
    const { name, id: field } = stream.fields[stream.measured.length + index];
    const id = await idOfDefinition(sql, { stream: stream.name, field });
    definitions.push({ id, kind: 'field', name, stream, reads: calculatedIn(inputs) });
  }
  for (const [{ name, aggregates }, id] of viewIds)
    definitions.push({ id, kind: 'view', name, stream, reads: calculatedIn(aggregates) });
  return definitions;
}
