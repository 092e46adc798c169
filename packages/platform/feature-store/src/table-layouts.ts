// A table's rows outlive changes of its fields. Each row names the layout that it was written in.
import type { ValueType } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { Value } from '@portent/expressions';
import { idOfDefinition } from './definitions.ts';
import { unpackValues } from './row-values.ts';

type Columns = { name: string; type: ValueType }[];

export interface Packed {
  /** Null for a row of a view, whose id stands for its layout too. */
  layout_id: number | null;
  features: Buffer;
}

export function idOfLayout(sql: Sql, columns: Columns): Promise<number> {
  return idOfDefinition(sql, { columns: columns.map(keyOf) });
}

/** Returns a function that unpacks any of these rows as `columns`. One that a row lacks, or has with another type, is null. */
export async function unpackerFor(
  sql: Sql,
  { layoutId, features }: { layoutId: number | null; features: Columns },
  rows: Pick<Packed, 'layout_id'>[],
): Promise<(row: Packed) => Value[]> {
  const places = new Map<number | null, number[]>();
  for (const { layout_id: id } of rows) {
    if (id === layoutId || places.has(id)) continue;
    const text = "SELECT definition -> 'columns' AS columns FROM feature_store.definitions WHERE id = $1";
    const [{ columns }] = await sql.query<{ columns: string[] }>(text, [id]);
    places.set(
      id,
      features.map((column) => columns.indexOf(keyOf(column))),
    );
  }
  return (row) => {
    const values = unpackValues(row.features);
    return places.get(row.layout_id)?.map((place) => values[place] ?? Number.NaN) ?? values;
  };
}

function keyOf({ name, type }: Columns[number]): string {
  return `${name} ${type}`;
}
