// The one rule for what an entity's features were at a time. Online look-ups and training sets both come here.
import type { ValueType } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import type { Value } from '@portent/expressions';
import type { Table, View } from '@portent/project';
import { AFTER_ALL_MS, BEFORE_ALL_MS } from '@portent/time';
import { idOfTable, idOfView } from './definitions.ts';
import { idOfLayout, type Packed, unpackerFor } from './table-layouts.ts';

const ANY_GENERATION = 2 ** 31 - 1;
const MISSING: Found = { status: 'missing' };

/** A view or a table under one definition. It is plain data, so that a training set can record it. */
export interface FeatureSource {
  name: string;
  id: number;
  /** Null for a table. */
  stream: string | null;
  /** Null for a view. */
  layoutId: number | null;
  ttlMs: number;
  features: { name: string; type: ValueType }[];
}

export type Found =
  | { status: 'missing' }
  | { status: 'stale'; windowEndMs: number }
  | { status: 'present'; windowEndMs: number; values: Value[] };

/** Where the rows of views and those of tables are. */
const PLACES = {
  view: { table: 'feature_store.rows', available: 'available_ms', layout: 'NULL::integer' },
  table: { table: 'feature_store.table_rows', available: 'window_end_ms', layout: 'layout_id' },
};

export interface Question {
  /** A null id or time finds nothing. */
  entityIds: (string | null)[];
  timesMs: (number | null)[];
  /** Rows that were written in a later generation are not seen. */
  generation?: number;
  /** For "now": also sees what late readings have revised since the clock last moved. */
  isNow?: boolean;
}

export async function sourceOf(sql: Sql, part: View | Table): Promise<FeatureSource> {
  return {
    name: part.name,
    id: await ('stream' in part ? idOfView(sql, part) : idOfTable(sql, part)),
    layoutId: 'stream' in part ? null : await idOfLayout(sql, part.features),
    stream: 'stream' in part ? part.stream.name : null,
    ttlMs: Math.min(part.ttlMs, AFTER_ALL_MS),
    features: part.features.map(({ name, type }) => ({ name, type })),
  };
}

/** For each entity and time: the newest row that was available then, which is stale if it ended over `ttl` before. */
export async function lookUp(database: Database, source: FeatureSource, question: Question): Promise<Found[]> {
  const { entityIds, timesMs } = question;
  const found: Found[] = new Array(entityIds.length).fill(MISSING);
  let asked = [...entityIds.keys()].filter((at) => entityIds[at] !== null && timesMs[at] !== null);
  const firstMs = asked.reduce((first, at) => Math.min(first, timesMs[at] as number), AFTER_ALL_MS);
  // First where a present row can be, which spares most partitions. Only to tell stale from missing are the others read.
  for (const fromMs of new Set([Math.max(BEFORE_ALL_MS, firstMs - source.ttlMs), BEFORE_ALL_MS])) {
    if (asked.length === 0) break;
    const rows = await newestRows(database, source, question, asked, fromMs);
    const unpack = await unpackerFor(database, source, rows);
    for (const { position, end_ms: windowEndMs, layout_id, features } of rows) {
      found[asked[position - 1]] = features
        ? { status: 'present', windowEndMs, values: unpack({ layout_id, features }) }
        : { status: 'stale', windowEndMs };
    }
    asked = asked.filter((at) => found[at] === MISSING);
  }
  return found;
}

/** `features` is null for a stale row. */
function newestRows(
  database: Database,
  source: FeatureSource,
  { entityIds, timesMs, generation = ANY_GENERATION, isNow }: Question,
  asked: number[],
  fromMs: number,
): Promise<{ position: number; end_ms: number; layout_id: number | null; features: Buffer | null }[]> {
  const { table, available, layout } = PLACES[source.stream === null ? 'table' : 'view'];
  const times = asked.map((at) => timesMs[at] as number);
  const lastMs = times.reduce((last, timeMs) => Math.max(last, timeMs));
  return database.prepared(
    `look-up in ${table}`,
    `SELECT position::integer, window_end_ms AS end_ms, layout_id,
       CASE WHEN at_ms - window_end_ms <= $4 THEN features END AS features
     FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS asked (id, at_ms, position), LATERAL (
       SELECT window_end_ms, ${layout} AS layout_id, features FROM ${table}
       WHERE view_id = $1 AND entity_id = id AND window_end_ms BETWEEN $7 AND $8 AND window_end_ms <= at_ms
         AND ${available} <= at_ms + $5 AND generation <= $6
       ORDER BY window_end_ms DESC, revision DESC LIMIT 1
     ) newest`,
    [
      source.id,
      asked.map((at) => entityIds[at]),
      `{${times}}`,
      source.ttlMs,
      isNow ? 1 : 0,
      generation,
      fromMs,
      lastMs,
    ],
  );
}

/** For each entity, the newest revisions of its newest `count` rows that end in `[fromMs, toMs)`. */
export async function recentRows(
  sql: Sql,
  source: FeatureSource,
  entityIds: string[],
  { fromMs, toMs, count }: { fromMs: number; toMs: number; count: number },
): Promise<{ entityId: string; windowEndMs: number; values: Value[] }[]> {
  const { table, layout } = PLACES[source.stream === null ? 'table' : 'view'];
  const rows = await sql.query<{ id: string; end_ms: number } & Packed>(
    `SELECT id, recent.* FROM unnest($2::text[]) id, LATERAL (
       SELECT DISTINCT ON (window_end_ms) window_end_ms AS end_ms, ${layout} AS layout_id, features FROM ${table}
       WHERE view_id = $1 AND entity_id = id AND window_end_ms >= $3 AND window_end_ms < $4
       ORDER BY window_end_ms DESC, revision DESC LIMIT $5
     ) recent`,
    [source.id, entityIds, fromMs, toMs, count],
  );
  const unpack = await unpackerFor(sql, source, rows);
  return rows.map((row) => ({ entityId: row.id, windowEndMs: row.end_ms, values: unpack(row) }));
}
