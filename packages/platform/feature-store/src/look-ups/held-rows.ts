// For many look-ups over few rows, reading each row once is quicker than searching the index for each look-up.

import { forEachYielding } from '@portent/collections';
import type { Database } from '@portent/database';
import type { Value } from '@portent/expressions';
import { type Found, isStale, newestRowsIn, rangeAt } from '@portent/windows';
import { type Packed, unpackerFor } from '../table-layouts.ts';
import { type FeatureSource, lookUp, type Question } from './look-up.ts';
import { placeOf } from './newest-rows.ts';

/** A row that is present. Its values stay packed, outside the heap, until they are read. */
class Held implements Packed {
  readonly status = 'present';

  constructor(
    readonly windowEndMs: number,
    readonly revision: number,
    readonly availableMs: number,
    readonly layout_id: number | null,
    readonly features: Buffer,
    readonly unpack: (row: Packed) => Value[],
  ) {}

  get values(): Value[] {
    return this.unpack(this);
  }
}

type LookUp = (question: Pick<Question, 'entityIds' | 'timesMs'>) => Promise<Found[]>;

/**
 * Returns a function that answers like `lookUp` for times in `[firstMs, lastMs]`. If that range has at most `maxRows`
 * rows, they are held in memory, and a row that is found again is the same object.
 */
export async function prepareLookUp(
  database: Database,
  source: FeatureSource,
  { firstMs, lastMs, generation, maxRows }: Record<'firstMs' | 'lastMs' | 'generation' | 'maxRows', number>,
): Promise<LookUp> {
  const held = await hold(database, source, [source.id, firstMs - source.ttlMs, lastMs, generation], maxRows);
  return async ({ entityIds, timesMs }) => {
    const known = entityIds.map((id, at) => presentIn(held.get(id), timesMs[at], source.ttlMs));
    const others = entityIds.map((id, at) => (known[at] ? null : id));
    const found = await lookUp(database, source, { entityIds: others, timesMs, generation });
    return found.map((one, at) => known[at] ?? one);
  };
}

/** Each entity's rows, by window and then revision. Empty if there are too many. */
async function hold(database: Database, source: FeatureSource, range: number[], maxRows: number) {
  const { table, available, layout } = placeOf(source);
  const from = `FROM ${table} WHERE view_id = $1 AND window_end_ms BETWEEN $2 AND $3 AND generation <= $4`;
  const held = new Map<string | null, Held[]>();
  await database.atOneMoment(async (sql) => {
    if ((await sql.query(`SELECT ${from} OFFSET $5 LIMIT 1`, [...range, maxRows])).length > 0) return;
    const found = await sql.bulkRead(
      ['text', 'bigint', 'integer', 'bigint', 'integer', 'bytea'],
      `SELECT entity_id, window_end_ms, revision, ${available}, ${layout}, features ${from}`,
      range,
    );
    const layouts = [...new Set(found.map((row) => row[4]))].map((layout_id) => ({ layout_id }));
    const unpack = await unpackerFor(sql, source, layouts);
    await forEachYielding(found, ([entityId, windowEndMs, revision, availableMs, layoutId, features]) => {
      const ofEntity = held.get(entityId) ?? [];
      if (ofEntity.length === 0) held.set(entityId, ofEntity);
      ofEntity.push(new Held(windowEndMs, revision, availableMs, layoutId, features, unpack));
    });
  });
  for (const rows of held.values()) rows.sort((a, b) => a.windowEndMs - b.windowEndMs || a.revision - b.revision);
  return held;
}

function presentIn(rows: Held[] | undefined, atMs: number | null, ttlMs: number): Held | undefined {
  if (!rows || atMs === null) return undefined;
  const [row] = newestRowsIn(rows, rangeAt(atMs));
  return row && !isStale(row, atMs, ttlMs) ? row : undefined;
}
