import { INTERNAL_ROUTES, ReadingFlag, type StoredReading } from '@portent/contracts';
import type { StreamStore } from '@portent/feature-store';
import { layoutOf, outOfRangeAt, valueAt } from '@portent/frames';
import { partitionOf } from '@portent/hashing';
import type { Stream } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import { isoTime } from '@portent/time';
import { MAX_TILE_MS, namedValues, Series } from '@portent/windows';
import type { WindowPartition } from '../windows/handler.ts';

const TILES_IN_ONE_READ = 1000;
const BYTES_IN_ONE_READ = 256 * 1024;
const FLAGS = Object.keys(ReadingFlag) as (keyof typeof ReadingFlag)[];

/** One entity's readings in `[fromMs, toMs)`, oldest first, in parts that no instant spans. */
export type Readings = (fromMs: number, toMs: number) => AsyncGenerator<StoredReading[]>;

/** An entity's newest readings are in the memory of whichever replica owns its partition, and the rest are stored. */
export class ReadingReader {
  constructor(
    readonly needs: Pick<Runtime, 'database' | 'topics' | 'peers'>,
    readonly owned: ReadonlyMap<number, WindowPartition>,
  ) {}

  async unstoredHere(stream: Stream, entityId: string): Promise<StoredReading[]> {
    return present(stream, entityId, (await this.#ownerOf(entityId)?.unstored(stream.name, entityId)) ?? []);
  }

  async open({ stream, tiles }: StreamStore, entityId: string): Promise<Readings> {
    const { database, peers } = this.needs;
    const layout = layoutOf(stream.fields);
    // Memory first: what moves from there to the database in between is then seen twice, which can be mended.
    const unstored = this.#ownerOf(entityId)
      ? await this.unstoredHere(stream, entityId)
      : (
          await peers.callEach(INTERNAL_ROUTES.unstoredReadings, { body: { stream: stream.name, entity_id: entityId } })
        ).flat();

    return async function* (fromMs, toMs) {
      for (let startMs = fromMs, endMs = 0; startMs < toMs; startMs = endMs) {
        const sizes =
          toMs - startMs > MAX_TILE_MS ? await tiles.sizes(database, [entityId], startMs, TILES_IN_ONE_READ) : [];
        let bytes = 0;
        const last = sizes.find((tile, at) => {
          bytes += tile.bytes;
          return bytes > BYTES_IN_ONE_READ || at === TILES_IN_ONE_READ - 1;
        });
        endMs = Math.min(toMs, last ? last.startMs + MAX_TILE_MS : toMs);
        const parts = (await tiles.read(database, [{ entityId, startMs, endMs }], layout)).map((tile) => tile.series);
        const stored = present(stream, entityId, parts).filter(isWithin(startMs, endMs));
        const held = unstored.filter(isWithin(startMs, endMs));
        const known = new Set(held.length > 0 ? stored.map((reading) => JSON.stringify(reading)) : []);
        const all = stored.concat(held.filter((reading) => !known.has(JSON.stringify(reading))));
        yield held.length > 0 ? all.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)) : all;
      }
    };
  }

  #ownerOf(entityId: string): WindowPartition | undefined {
    return this.owned.get(partitionOf(entityId, this.needs.topics.partitions));
  }
}

function isWithin(fromMs: number, toMs: number): (reading: StoredReading) => boolean {
  return ({ time }) => Date.parse(time) >= fromMs && Date.parse(time) < toMs;
}

function present({ name, fields }: Stream, entityId: string, parts: Series[]): StoredReading[] {
  const frame = Series.inOrder(parts, layoutOf(fields)).toFrame(name, entityId);
  return Array.from(frame.times, (timeMs, row) => {
    const raw = fields.flatMap((field, at) => {
      const sent = outOfRangeAt(frame, row * fields.length + at);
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
