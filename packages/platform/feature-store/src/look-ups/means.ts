import { chunksOf, groupBy } from '@portent/collections';
import type { Sql } from '@portent/database';
import type { Value } from '@portent/expressions';
import { type Packed, unpackerFor } from '../table-layouts.ts';
import type { FeatureSource } from './look-up.ts';
import { newestRows, placeOf } from './newest-rows.ts';

export const ROWS_OF_A_MEAN = 200;
const ENTITIES_IN_ONE_READ = 200;

/** The mean of each feature over one entity's rows, which are newest first. NaN for a feature without numbers. */
export function meansOf(rows: Value[][], features: number): number[] {
  return Array.from({ length: features }, (_, feature) => {
    const values = rows
      .slice(0, ROWS_OF_A_MEAN)
      .map((row) => row[feature] as number)
      .filter(Number.isFinite);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  });
}

/** For each entity and time, each feature's mean over the newest rows that were available then, whatever their age. */
export async function meansAt(
  sql: Sql,
  source: FeatureSource,
  entityIds: string[],
  timesMs: number[],
): Promise<number[][]> {
  const recent = newestRows(source, {
    columns: `${placeOf(source).layout} AS layout_id, features`,
    windows: 'window_end_ms <= at_ms',
    asOf: 'at_ms',
    count: ROWS_OF_A_MEAN,
  });
  const asked = [...groupBy([...entityIds.keys()], (at) => `${timesMs[at]} ${entityIds[at]}`).values()];
  const means = new Array<number[]>(entityIds.length);
  for (const some of chunksOf(asked, ENTITIES_IN_ONE_READ)) {
    const rows = await sql.query<{ position: number } & Packed>(
      `SELECT position, recent.* FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS asked (id, at_ms, position), ${recent} recent`,
      [source.id, some.map(([at]) => entityIds[at]), some.map(([at]) => timesMs[at])],
    );
    const unpack = await unpackerFor(sql, source, rows);
    const byPosition = groupBy(rows, ({ position }) => position);
    for (const [index, places] of some.entries()) {
      const mean = meansOf((byPosition.get(index + 1) ?? []).map(unpack), source.features.length);
      for (const at of places) means[at] = mean;
    }
  }
  return means;
}
