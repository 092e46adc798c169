import type { Sql } from '@portent/database';
import { stableId } from '@portent/frames';
import type { View } from '@portent/project';

export async function idOfDefinition(sql: Sql, definition: object): Promise<number> {
  const json = JSON.stringify(definition);
  const [{ id }] = await sql.query<{ id: number }>(
    `INSERT INTO feature_store.definitions (fingerprint, definition) VALUES ($1, $2)
     ON CONFLICT (fingerprint) DO UPDATE SET fingerprint = excluded.fingerprint RETURNING id`,
    [stableId(json), json],
  );
  return id;
}

/** Stands for all that decides the meaning and the order of a view's values. */
export function idOfView(
  sql: Sql,
  { name, stream, windowMs, stepMs, aggregates, derived, features }: View,
): Promise<number> {
  const formulas = [
    ...aggregates.map((aggregate) =>
      'field' in aggregate ? { ...aggregate, field: stream.fields[aggregate.field].name } : aggregate,
    ),
    ...derived.map(({ text }) => text),
  ];
  const columns = features.map((feature, index) => ({
    name: feature.name,
    type: feature.type,
    formula: formulas[index],
  }));
  return idOfDefinition(sql, { view: name, stream: stream.name, windowMs, stepMs, columns });
}
