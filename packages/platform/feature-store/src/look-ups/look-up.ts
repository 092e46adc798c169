// Looks up what entities' features were at a time, for online requests and for training sets.

import type { ValueType } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import type { Value } from '@portent/expressions';
import type { Table, View } from '@portent/project';
import { AFTER_ALL_MS, BEFORE_ALL_MS, DAY_MS } from '@portent/time';
import type { Found } from '@portent/windows';
import { idOfTable, idOfView } from '../definitions.ts';
import { idOfLayout, type Packed, unpackerFor } from '../table-layouts.ts';
import { newestRows, placeOf } from './newest-rows.ts';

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

export interface Question {
  /** A null id or time finds nothing. */
  entityIds: (string | null)[];
  timesMs: (number | null)[];
  /** Rows that were written in a later generation are not seen. */
  generation?: number;
  /** Set for a look-up of the present, which also sees revisions made since the watermark last moved. */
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
  const toMs = asked.reduce((last, at) => Math.max(last, timesMs[at] as number), BEFORE_ALL_MS);
  // First where a present row can be, which spares most partitions. Only to tell stale from missing are the others read.
  for (const fromMs of new Set([Math.max(BEFORE_ALL_MS, firstMs - source.ttlMs), BEFORE_ALL_MS])) {
    if (asked.length === 0) break;
    await findNewest(database, source, question, { asked, fromMs, toMs }, found);
    asked = asked.filter((at) => found[at] === MISSING);
  }
  return found;
}

/**
 * Looks up at the watermark, or at the wall clock if the stream has none yet. `clock` builds the query that reads the
 * watermark from the stream's name. While `guessMs` is near the watermark, one round trip does both.
 */
export async function lookUpNow(
  database: Database,
  source: FeatureSource,
  entityIds: string[],
  { clock, guessMs }: { clock: (name: string) => string; guessMs: number },
): Promise<{ atMs: number; found: Found[] }> {
  const askAt = (atMs: number) => ({ entityIds, timesMs: entityIds.map(() => atMs), isNow: true });
  const found: Found[] = entityIds.map(() => MISSING);
  const [fromMs, toMs] = [Math.max(BEFORE_ALL_MS, guessMs - source.ttlMs), guessMs + DAY_MS];
  const wallMs = Date.now();
  const search = { asked: [...entityIds.keys()], fromMs, toMs, clock };
  const atMs = (await findNewest(database, source, askAt(wallMs), search, found)) ?? wallMs;
  const isSettled = atMs <= toMs && !found.includes(MISSING);
  return { atMs, found: isSettled ? found : await lookUp(database, source, askAt(atMs)) };
}

interface Search {
  /** Places in the question. */
  asked: number[];
  /** Only windows that end between these are read. */
  fromMs: number;
  toMs: number;
  /** Builds the query of the watermark. If that finds a time, it replaces the times of the question. */
  clock?: (name: string) => string;
}

/** Fills in `found`, and returns the watermark. All rows come as one value, which is cheaper to receive than a list. */
async function findNewest(
  database: Database,
  source: FeatureSource,
  { entityIds, timesMs, generation = ANY_GENERATION, isNow }: Question,
  { asked, fromMs, toMs, clock }: Search,
  found: Found[],
): Promise<number | null> {
  const { table, layout } = placeOf(source);
  const newest = newestRows(source, {
    columns: `window_end_ms, ${layout} AS layout_id, features`,
    windows: 'window_end_ms BETWEEN $7 AND $8 AND window_end_ms <= at_ms AND generation <= $6',
    asOf: 'at_ms + $5',
    count: 1,
  });
  const [{ clock_ms, packed }] = await database.prepared<{ clock_ms: number | null; packed: Buffer | null }>(
    `look-up in ${table}${clock ? ' now' : ''}`,
    `SELECT clock_ms, (
       SELECT string_agg(
         int4send(position::integer) || float8send(window_end_ms) || int4send(coalesce(layout_id, 0)) ||
           CASE WHEN at_ms - window_end_ms <= $4 THEN int4send(length(features)) || features ELSE int4send(0) END,
         '')
       FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS asked (id, asked_ms, position),
         LATERAL (SELECT coalesce(clock_ms, asked_ms) AS at_ms) moment,
         ${newest} newest
     ) AS packed FROM (SELECT (${clock?.('$9') ?? 'NULL'})::bigint AS clock_ms OFFSET 0) clock`,
    [
      source.id,
      asked.map((at) => entityIds[at]),
      `{${asked.map((at) => timesMs[at])}}`,
      source.ttlMs,
      isNow ? 1 : 0,
      generation,
      fromMs,
      toMs,
      ...(clock ? [source.stream] : []),
    ],
  );

  const present: ({ at: number; windowEndMs: number } & Packed)[] = [];
  for (let end = 0; packed && end < packed.length; ) {
    const at = asked[packed.readInt32BE(end) - 1];
    const windowEndMs = packed.readDoubleBE(end + 4);
    const layout_id = packed.readInt32BE(end + 12) || null;
    const start = end + 20;
    end = start + packed.readInt32BE(end + 16);
    if (end === start) found[at] = { status: 'stale', windowEndMs };
    else present.push({ at, windowEndMs, layout_id, features: packed.subarray(start, end) });
  }
  const unpack = await unpackerFor(database, source, present);
  for (const row of present) found[row.at] = { status: 'present', windowEndMs: row.windowEndMs, values: unpack(row) };
  return clock_ms;
}

/** For each entity, the newest revisions of its newest `count` rows that end in `[fromMs, toMs)`. */
export async function recentRows(
  sql: Sql,
  source: FeatureSource,
  entityIds: string[],
  { fromMs, toMs, count }: { fromMs: number; toMs: number; count: number },
): Promise<{ entityId: string; windowEndMs: number; values: Value[] }[]> {
  const recent = newestRows(source, {
    columns: `window_end_ms AS end_ms, ${placeOf(source).layout} AS layout_id, features`,
    windows: 'window_end_ms >= $3 AND window_end_ms < $4',
    count: '$5',
  });
  const rows = await sql.query<{ id: string; end_ms: number } & Packed>(
    `SELECT id, recent.* FROM unnest($2::text[]) id, ${recent} recent`,
    [source.id, entityIds, fromMs, toMs, count],
  );
  const unpack = await unpackerFor(sql, source, rows);
  return rows.map((row) => ({ entityId: row.id, windowEndMs: row.end_ms, values: unpack(row) }));
}
