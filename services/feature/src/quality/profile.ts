import { groupBy } from '@portent/collections';
import type { Quality } from '@portent/contracts';
import type { Database } from '@portent/database';
import { isNull } from '@portent/expressions';
import { distributionOf, EntityStore, lookUp, recentRows } from '@portent/feature-store';
import { inputOf } from '@portent/project';
import { AFTER_ALL_MS, BEFORE_ALL_MS, isoTime, SECOND_MS } from '@portent/time';
import type { Entry } from '../catalogue.ts';

const MAX_ENTITIES = 5000;
const MAX_CELLS = 2_000_000;
const MAX_ROWS = 200_000;
const TOP_VALUES = 20;

/** Profiles the newest rows in the range for an even sample of entities, so the cost does not grow with the fleet. */
export async function profileOf(
  database: Database,
  entry: Entry,
  { fromMs = BEFORE_ALL_MS, toMs = AFTER_ALL_MS, atMs }: { fromMs?: number; toMs?: number; atMs: number },
): Promise<Quality> {
  const { part, source } = entry;
  const sampled = await new EntityStore(database, inputOf(entry).entity.name).sample(MAX_ENTITIES + 1, 0);
  const entityIds = sampled.slice(0, MAX_ENTITIES);
  const count = Math.ceil(Math.min(MAX_ROWS, MAX_CELLS / part.features.length) / Math.max(1, entityIds.length));
  const rows = await recentRows(database, source, entityIds, { fromMs, toMs, count });
  const isCut = [...groupBy(rows, (row) => row.entityId).values()].some(({ length }) => length === count);

  const entities = { present: 0, stale: 0, missing: 0 };
  const question = { entityIds, timesMs: entityIds.map(() => atMs), isNow: toMs === AFTER_ALL_MS };
  for (const { status } of await lookUp(database, source, question)) entities[status]++;

  const features = part.features.map(({ name, type, unit }, index) => {
    const filled = rows.filter((row) => !isNull(row.values[index]));
    const values = filled.map((row) => row.values[index]);
    const lastMs = filled.reduce((last, row) => Math.max(last, row.windowEndMs), BEFORE_ALL_MS);
    const nulls = rows.length - values.length;
    return {
      ...{ name, type, unit },
      ...distributionOf(type === 'string' ? [] : (values as number[])),
      ...{ count: values.length, nulls },
      null_share: rows.length > 0 ? nulls / rows.length : null,
      last_value_at: filled.length > 0 ? isoTime(lastMs) : null,
      age_seconds: filled.length > 0 ? Math.max(0, atMs - lastMs) / SECOND_MS : null,
      ...(type === 'string' && { top_values: commonest(values as string[]) }),
    };
  });
  const is_sample = isCut || sampled.length > MAX_ENTITIES;
  return { view: part.name, at: isoTime(atMs), rows: rows.length, is_sample, entities, features };
}

function commonest(values: string[]): { value: string; count: number }[] {
  return [...groupBy(values, (value) => value)]
    .map(([value, { length }]) => ({ value, count: length }))
    .sort((a, b) => b.count - a.count)
    .slice(0, TOP_VALUES);
}
