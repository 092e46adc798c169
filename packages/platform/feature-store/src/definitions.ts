import type { Sql } from '@portent/database';
import { stableId } from '@portent/hashing';
import type { Stream, Table, View } from '@portent/project';

export async function idOfDefinition(sql: Sql, definition: object): Promise<number> {
  const json = JSON.stringify(definition);
  const find = 'SELECT id FROM feature_store.definitions WHERE fingerprint = $1';
  const [known] = await sql.query<{ id: number }>(find, [stableId(json)]);
  if (known) return known.id;
  const [{ id }] = await sql.query<{ id: number }>(
    `INSERT INTO feature_store.definitions (fingerprint, definition) VALUES ($1, $2)
     ON CONFLICT (fingerprint) DO UPDATE SET fingerprint = excluded.fingerprint RETURNING id`,
    [stableId(json), json],
  );
  return id;
}

export function idOfStream(sql: Sql, { name }: Pick<Stream, 'name'>): Promise<number> {
  return idOfDefinition(sql, { stream: name });
}

/** Everything that decides the meaning and the order of a view's values. */
export function definitionOfView({ name, stream, windowMs, stepMs, timezone, offsetMs, features }: View): object {
  return {
    view: name,
    stream: stream.name,
    windowMs,
    stepMs,
    timezone,
    offsetMs: offsetMs || undefined,
    heldMs: stream.isOnChange ? stream.holdMs : undefined,
    columns: features.map(({ id, type }) => `${id} ${type}`),
  };
}

export function idOfTable(sql: Sql, { name, kind, entity }: Table): Promise<number> {
  return idOfDefinition(sql, { [kind]: name, entity: entity.name });
}

export function idOfView(sql: Sql, view: View): Promise<number> {
  return idOfDefinition(sql, definitionOfView(view));
}

/** The ids of every view that the stream has or once had. */
export async function idsOfViewsOf(sql: Sql, stream: string): Promise<number[]> {
  const text = "SELECT id FROM feature_store.definitions WHERE definition ? 'view' AND definition ->> 'stream' = $1";
  return (await sql.query<{ id: number }>(text, [stream])).map(({ id }) => id);
}
