import { INTERNAL_ROUTES, ReadingFlag, ROUTES, type StoredReading } from '@portent/contracts';
import { decodeCursor, pageFrom } from '@portent/database';
import { named } from '@portent/errors';
import type { StreamStore } from '@portent/feature-store';
import { layoutOf, partitionOf, valueAt } from '@portent/frames';
import type { Stream } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import { AFTER_ALL_MS, BEFORE_ALL_MS, isoTime } from '@portent/time';
import { MAX_TILE_MS, namedValues, Series } from '@portent/windows';
import type { WindowPartition } from './windows/handler.ts';

const TILES_IN_ONE_READ = 1000;
const BYTES_IN_ONE_READ = 256 * 1024;
const FLAGS = Object.keys(ReadingFlag) as (keyof typeof ReadingFlag)[];

/** An entity's newest readings are in the memory of whichever replica owns its partition, and the rest are stored. */
export function serveReadings(
  { router, database, topics, peers }: Pick<Runtime, 'router' | 'database' | 'topics' | 'peers'>,
  stores: ReadonlyMap<string, StreamStore>,
  owned: ReadonlyMap<number, WindowPartition>,
): void {
  const ownerOf = (entityId: string) => owned.get(partitionOf(entityId, topics.partitions));

  async function unstoredHere(stream: Stream, entityId: string): Promise<StoredReading[]> {
    return present(stream, entityId, (await ownerOf(entityId)?.unstored(stream.name, entityId)) ?? []);
  }

  router.on(INTERNAL_ROUTES.unstoredReadings, ({ body }) =>
    unstoredHere(named('stream', body.stream, stores).stream, body.entity_id),
  );

  async function stored({ stream, tiles }: StreamStore, entityId: string, [fromMs, toMs]: number[], count: number) {
    const layout = layoutOf(stream.fields);
    let found: StoredReading[] = [];
    for (let startMs = fromMs, endMs = 0; found.length < count && startMs < toMs; startMs = endMs) {
      const sizes = await tiles.sizes(database, [entityId], startMs, TILES_IN_ONE_READ);
      let bytes = 0;
      const last = sizes.find((tile, at) => {
        bytes += tile.bytes;
        return bytes > BYTES_IN_ONE_READ || at === TILES_IN_ONE_READ - 1;
      });
      endMs = Math.min(toMs, last ? last.startMs + MAX_TILE_MS : toMs);
      const parts = (await tiles.read(database, [{ entityId, startMs, endMs }], layout)).map((tile) => tile.series);
      found = found.concat(present(stream, entityId, parts).filter(isWithin(startMs, endMs)));
    }
    return found;
  }

  router.on(ROUTES.listReadings, async ({ params, query }) => {
    const store = named('stream', params.stream, stores);
    const { entity_id, limit } = query;
    const [sinceMs = BEFORE_ALL_MS, toMs = AFTER_ALL_MS] = [query.from, query.to].map((time) =>
      time?.(store.stream.timezone),
    );
    // Readings can share a time, so the cursor also says how many of that time have been given.
    const [fromMs = sinceMs, given = 0] = decodeCursor(query.cursor, 'number', 'number') as number[];

    // Memory first: what moves from there to the database in between is then seen twice, which can be mended.
    const unstored = ownerOf(entity_id)
      ? await unstoredHere(store.stream, entity_id)
      : (
          await peers.callOthers(INTERNAL_ROUTES.unstoredReadings, { body: { stream: params.stream, entity_id } })
        ).flat();
    const found = await stored(store, entity_id, [fromMs, toMs], given + limit + 1);
    const known = new Set(unstored.length > 0 ? found.map((reading) => JSON.stringify(reading)) : []);
    const all = found
      .concat(unstored.filter(isWithin(fromMs, toMs)).filter((reading) => !known.has(JSON.stringify(reading))))
      .sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
    return pageFrom(
      all.slice(given),
      limit,
      ({ time }) => [Date.parse(time), all.slice(0, given + limit).filter((other) => other.time === time).length],
      (reading) => reading,
    );
  });
}

function isWithin(fromMs: number, toMs: number): (reading: StoredReading) => boolean {
  return ({ time }) => Date.parse(time) >= fromMs && Date.parse(time) < toMs;
}

function present({ name, fields }: Stream, entityId: string, parts: Series[]): StoredReading[] {
  const frame = Series.inOrder(parts, layoutOf(fields)).toFrame(name, entityId);
  return Array.from(frame.times, (timeMs, row) => {
    const raw = fields.flatMap((field, at) => {
      const sent = frame.raw.get(row * fields.length + at);
      return sent === undefined ? [] : [[field.name, sent]];
    });
    const values = fields.map((_, field) => valueAt(frame, row, field));
    return {
      entity_id: entityId,
      time: isoTime(timeMs),
      flags: FLAGS.filter((flag) => frame.flags[row] & ReadingFlag[flag]),
      values: namedValues(fields, values),
      ...(raw.length > 0 && { raw: Object.fromEntries(raw) }),
    };
  });
}
