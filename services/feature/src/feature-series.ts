import type { ReadingSeries } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import { isNull, type Value } from '@portent/expressions';
import { RowReader, TableStore } from '@portent/feature-store';
import type { Entry } from './catalogue.ts';
import { Downsampler } from './readings/downsample.ts';
import { chartedFields, type Range } from './readings/series.ts';

const ROWS_AT_ONCE = 5000;
const MAX_ROWS = 1_000_000;

interface Query {
  entity_id: string;
  field?: string | string[];
  points: number;
}

/** A row's time is the end of its window. */
export async function featureSeries(
  database: Database,
  { part }: Entry,
  range: Range,
  query: Query,
): Promise<ReadingSeries> {
  if (range.fromMs >= range.toMs) throw new PortentError('invalid', '"from" must be before "to".');
  const columns = part.features.map(({ name, type, unit }, column) => ({ name, type, unit, column }));
  const features = chartedFields('feature', columns, query.field);

  const sampler = new Downsampler(range, query.points, features.length);
  let count = 0;
  for (let afterMs = range.fromMs - 1; ; ) {
    const rows = await rowsAfter(database, part, query.entity_id, afterMs, range.toMs);
    count += rows.length;
    if (count > MAX_ROWS)
      throw new PortentError('too-large', 'That time holds over a million rows. Ask for a shorter one.');
    for (const { timeMs, values } of rows.filter((row) => row.timeMs < range.toMs))
      sampler.add(
        timeMs,
        features.map(({ column }) => (isNull(values[column]) ? null : Number(values[column]))),
      );
    if (rows.length < ROWS_AT_ONCE) break;
    afterMs = rows[rows.length - 1].timeMs;
  }
  const { lines, ...timeline } = sampler.finish();
  return { ...timeline, fields: features.map(({ name, unit }, at) => ({ name, unit, ...lines[at] })) };
}

async function rowsAfter(
  database: Database,
  part: Entry['part'],
  entityId: string,
  afterMs: number,
  toMs: number,
): Promise<{ timeMs: number; values: ArrayLike<Value> }[]> {
  const filter = { entityId, toMs, after: [afterMs, entityId] as [number, string], limit: ROWS_AT_ONCE };
  if (!('stream' in part)) return (await TableStore.open(database, part)).list(filter);
  const rows = await (await RowReader.open(database, part)).list(filter);
  return rows.map(({ windowEndMs, values }) => ({ timeMs: windowEndMs, values }));
}
