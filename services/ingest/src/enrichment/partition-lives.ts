import { groupBy } from '@portent/collections';
import type { Sql } from '@portent/database';
import { deleteLifeStates, lifeStatesAfter, repairsOf } from '@portent/feature-store';
import type { Frame } from '@portent/frames';
import type { Enricher } from '@portent/ingestion';
import { lifeFieldsOf, type Project, type Stream } from '@portent/project';
import type { RepairsOf } from '@portent/rules';

/** Fetches what a partition's `age`, `ewma` and `initial_mean` need: entities' repairs, and the state that backfills left. */
export class PartitionLives {
  readonly #streams: Stream[];
  /** By stream, for the entities of the current batch. */
  readonly #repairs = new Map<string, Map<string, number[]>>();
  #adopted = 0;

  constructor(
    project: Project,
    readonly database: Sql,
    readonly partition: number,
  ) {
    this.#streams = [...project.streams.values()].filter((stream) => lifeFieldsOf(stream).length > 0);
  }

  repairsIn({ name }: Stream): RepairsOf {
    return (entityId) => this.#repairs.get(name)?.get(entityId) ?? [];
  }

  async prepare(frames: Frame[], enricherOf: (stream: Stream) => Enricher): Promise<void> {
    if (this.#streams.length === 0 || frames.length === 0) return;
    for (;;) {
      const backfilled = await lifeStatesAfter(this.database, this.partition, this.#adopted);
      if (backfilled.length === 0) break;
      for (const [stream, lives] of this.#byStream(backfilled)) {
        await this.#fetchRepairs(
          stream,
          lives.map(({ entity_id }) => entity_id),
        );
        for (const { entity_id, state } of lives) enricherOf(stream).adoptLifeState(entity_id, state);
      }
      this.#adopted = backfilled[backfilled.length - 1].number;
    }
    for (const [stream, own] of this.#byStream(frames))
      await this.#fetchRepairs(stream, [...new Set(own.flatMap(({ entityIds }) => entityIds))]);
  }

  /** Returns the write that must commit with the partition's state as it is now. */
  snapshot(): (transaction: Sql) => Promise<void> {
    const adopted = this.#adopted;
    return async (transaction) => {
      if (adopted > 0) await deleteLifeStates(transaction, this.partition, adopted);
    };
  }

  #byStream<Item extends { stream: string }>(items: Item[]): [Stream, Item[]][] {
    const groups = groupBy(items, ({ stream }) => stream);
    return this.#streams.flatMap((stream) =>
      groups.has(stream.name) ? [[stream, groups.get(stream.name) as Item[]]] : [],
    );
  }

  async #fetchRepairs({ name, entity }: Stream, entityIds: string[]): Promise<void> {
    this.#repairs.set(name, await repairsOf(this.database, entity.name, entityIds));
  }
}
