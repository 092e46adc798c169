import type { Attributes, Detection } from '@portent/contracts';
import { type Frame, selectRows } from '@portent/frames';
import { BEFORE_ALL_MS } from '@portent/time';
import type { StreamResult, StreamTask } from './shard.ts';

const NO_RANK = Number.POSITIVE_INFINITY;

interface Entity {
  /** Counts entities in the order of their first reading. */
  number: number;
  /** Counts them in the order in which they came to have a closed reading in an open window. */
  rank: number;
  /** The time of the newest closed reading. */
  newestMs: number;
}

export interface Merged {
  /** What rules found on readings and on silence. */
  detections: Detection[];
  onWatermark: Detection[];
  views: StreamResult['views'];
}

/**
 * Splits one stream's readings among shards by entity, and merges the shards' results into the order in which a single
 * `RuleEvaluator` and `WindowEngine` give them. So no file depends on the number of shards.
 */
export class StreamSharding {
  readonly #entities = new Map<string, Entity>();
  /** The readings whose tiles are open, oldest first. Those of the first frame start at `#firstOpenRow`. */
  readonly #open: { entities: Entity[]; times: Float64Array }[] = [];
  #firstOpenRow = 0;
  #ranks = 0;
  #heldFromMs = BEFORE_ALL_MS;

  constructor(readonly attributesOf: (entityId: string) => Attributes) {}

  split(frames: Frame[], shardCount: number): Pick<StreamTask, 'newEntities' | 'frames'>[] {
    const shares = Array.from(
      { length: shardCount },
      (): Pick<StreamTask, 'newEntities' | 'frames'> => ({ newEntities: [], frames: [] }),
    );
    let start = 0;
    for (const frame of frames) {
      const rows = shares.map((): number[] => []);
      const entities = frame.entityIds.map((entityId, row) => {
        let entity = this.#entities.get(entityId);
        if (!entity) {
          entity = { number: this.#entities.size, rank: NO_RANK, newestMs: BEFORE_ALL_MS };
          this.#entities.set(entityId, entity);
          shares[entity.number % shardCount].newEntities.push([entityId, this.attributesOf(entityId)]);
        }
        rows[entity.number % shardCount].push(row);
        return entity;
      });
      this.#open.push({ entities, times: frame.times });
      for (const [shard, own] of rows.entries()) {
        const positions = new Uint32Array(own.map((row) => start + row));
        if (own.length > 0) shares[shard].frames.push({ frame: selectRows(frame, own), positions });
      }
      start += entities.length;
    }
    return shares;
  }

  /** Takes each shard's result of one task, in the order of the tasks. */
  merge(results: StreamResult[]): Merged {
    this.#rankBefore(results[0].closedMs);
    const views = results[0].views.map((_, view) => this.#mergeRows(results.map(({ views }) => views[view])));
    this.#unrankBefore(Math.max(...results.map(({ heldFromMs }) => heldFromMs)));
    const onReadings = results.flatMap((result) => result.onReadings).sort((a, b) => a.position - b.position);
    const byEntity = (kind: 'onSilence' | 'onWatermark') =>
      results
        .flatMap((result) => result[kind])
        .sort((a, b) => this.#entityOf(a.entity_id).number - this.#entityOf(b.entity_id).number);
    return {
      detections: onReadings.map(({ detection }) => detection).concat(byEntity('onSilence')),
      onWatermark: byEntity('onWatermark'),
      views,
    };
  }

  #mergeRows(parts: StreamResult['views']): StreamResult['views'][number] {
    const all = parts
      .flatMap(({ rows, lines }) =>
        rows.map((row, at) => ({ entity: this.#entityOf(row.entityId), row, line: lines[at] })),
      )
      .sort((a, b) => a.entity.rank - b.entity.rank || a.entity.number - b.entity.number);
    return { rows: all.map(({ row }) => row), lines: all.map(({ line }) => line) };
  }

  #rankBefore(closedMs: number): void {
    for (; this.#open.length > 0; this.#open.shift(), this.#firstOpenRow = 0) {
      const { entities, times } = this.#open[0];
      for (; this.#firstOpenRow < times.length; this.#firstOpenRow++) {
        if (times[this.#firstOpenRow] >= closedMs) return;
        const entity = entities[this.#firstOpenRow];
        if (entity.rank === NO_RANK) entity.rank = this.#ranks++;
        entity.newestMs = times[this.#firstOpenRow];
      }
    }
  }

  #unrankBefore(heldFromMs: number): void {
    if (heldFromMs <= this.#heldFromMs) return;
    this.#heldFromMs = heldFromMs;
    for (const entity of this.#entities.values()) if (entity.newestMs < heldFromMs) entity.rank = NO_RANK;
  }

  #entityOf(entityId: string): Entity {
    return this.#entities.get(entityId) as Entity;
  }
}
