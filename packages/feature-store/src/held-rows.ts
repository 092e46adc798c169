// Where many questions meet few rows, reading each row once beats a search of the index for each question.
import type { Database } from '@portent/database';
import { type FeatureSource, type Found, lookUp, placeOf, type Question } from './look-up.ts';
import { type Packed, unpackerFor } from './table-layouts.ts';

const ROWS_AT_ONCE = 2000;

interface Held extends Extract<Found, { status: 'present' }> {
  availableMs: number;
}

type LookUp = (question: Pick<Question, 'entityIds' | 'timesMs'>) => Promise<Found[]>;

/**
 * Gives a function that answers as `lookUp` does, for times in `[firstMs, lastMs]`. If at most `maxRows` rows could be
 * present then, it holds them, and gives the same object each time that one is found.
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
    await sql.query(
      `DECLARE held CURSOR FOR SELECT entity_id, window_end_ms AS end_ms, ${available} AS at_ms,
         ${layout} AS layout_id, features ${from} ORDER BY window_end_ms, revision`,
      range,
    );
    for (let count = ROWS_AT_ONCE; count === ROWS_AT_ONCE; ) {
      const rows = await sql.query<{ entity_id: string; end_ms: number; at_ms: number } & Packed>(
        `FETCH ${ROWS_AT_ONCE} FROM held`,
      );
      const unpack = await unpackerFor(sql, source, rows);
      for (const row of rows) {
        const ofEntity = held.get(row.entity_id) ?? [];
        ofEntity.push({ status: 'present', windowEndMs: row.end_ms, availableMs: row.at_ms, values: unpack(row) });
        held.set(row.entity_id, ofEntity);
      }
      count = rows.length;
    }
  });
  return held;
}

function presentIn(rows: Held[] | undefined, atMs: number | null, ttlMs: number): Held | undefined {
  if (!rows || atMs === null) return undefined;
  let ended = 0;
  for (let high = rows.length; ended < high; ) {
    const middle = (ended + high) >>> 1;
    if (rows[middle].windowEndMs <= atMs) ended = middle + 1;
    else high = middle;
  }
  for (let at = ended - 1; at >= 0 && atMs - rows[at].windowEndMs <= ttlMs; at--)
    if (rows[at].availableMs <= atMs) return rows[at];
  return undefined;
}
