import { MAX_SERIES_FIELDS, type ReadingSeries, type StoredReading, type TraceQuery } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import type { StreamStore } from '@portent/feature-store';
import { AFTER_ALL_MS, BEFORE_ALL_MS, DAY_MS } from '@portent/time';
import { Downsampler } from './downsample.ts';
import type { Readings } from './reader.ts';

const DEFAULT_INTERVALS = 1440;
const DEFAULT_SPAN_MS = 90 * DAY_MS;
const MAX_READINGS = 1_000_000;

export interface Range {
  fromMs: number;
  toMs: number;
}

/** An open end follows the entity's own readings, because history does not move the watermark. */
export async function chartRange(
  sql: Sql,
  { stream, tiles }: StreamStore,
  readings: Readings,
  { entity_id, from, to, over }: Omit<TraceQuery, 'points'>,
): Promise<Range> {
  if (from && over) throw new PortentError('invalid', 'Give "from" or "over", not both.');
  const [firstTileMs, lastTileMs = BEFORE_ALL_MS] = await tiles.extent(sql, entity_id);
  const givenMs = from?.(stream.timezone);
  let toMs = to?.(stream.timezone);
  let firstMs: number | undefined = firstTileMs;
  if (toMs === undefined) {
    for await (const part of readings(lastTileMs, AFTER_ALL_MS)) {
      if (part.length === 0) continue;
      firstMs ??= Date.parse(part[0].time);
      toMs = Date.parse(part[part.length - 1].time) + 1;
    }
    toMs = Math.max(toMs ?? Date.now(), (givenMs ?? BEFORE_ALL_MS) + 1);
  }
  const spanMs = over ?? (stream.intervalMs ? DEFAULT_INTERVALS * stream.intervalMs : DEFAULT_SPAN_MS);
  const earliestMs = over === undefined && firstMs !== undefined && firstMs < toMs ? firstMs : BEFORE_ALL_MS;
  const fromMs = givenMs ?? Math.max(toMs - spanMs, earliestMs);
  if (fromMs >= toMs) throw new PortentError('invalid', '"from" must be before "to".');
  return { fromMs, toMs };
}

/** The readings of a range, in parts. */
export async function* boundedParts(readings: Readings, { fromMs, toMs }: Range): AsyncGenerator<StoredReading[]> {
  let count = 0;
  for await (const part of readings(fromMs, toMs)) {
    count += part.length;
    if (count > MAX_READINGS)
      throw new PortentError('too-large', 'That time holds over a million readings. Ask for a shorter one.');
    yield part;
  }
}

/** The fields or features that a series asks for by name, or else the first ones that are not text. */
export function chartedFields<Field extends { name: string; type: string }>(
  kind: 'field' | 'feature',
  all: Field[],
  wanted: string | string[] | undefined,
): Field[] {
  const numeric = all.filter(({ type }) => type !== 'string');
  if (wanted === undefined) return numeric.slice(0, MAX_SERIES_FIELDS);
  const byName = new Map(numeric.map((one) => [one.name, one]));
  return [wanted].flat().map((name) => named(`number or boolean ${kind}`, name, byName));
}

export async function seriesOf(
  { stream }: StreamStore,
  readings: Readings,
  range: Range,
  { field, points }: { field?: string | string[]; points: number },
): Promise<ReadingSeries> {
  const fields = chartedFields('field', stream.fields, field);
  const sampler = new Downsampler(range, points, fields.length);
  for await (const part of boundedParts(readings, range)) {
    for (const { time, values, raw } of part) {
      const sent = fields.map(({ name }) => values[name] ?? (raw && Object.hasOwn(raw, name) ? raw[name] : null));
      sampler.add(
        Date.parse(time),
        sent.map((value) => (value === null ? null : Number(value))),
      );
    }
  }
  const { lines, ...timeline } = sampler.finish();
  return { ...timeline, fields: fields.map(({ name, unit }, at) => ({ name, unit, ...lines[at] })) };
}
