import type { Attributes } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { Cleaner, Enricher, type SeenReadings } from '@portent/ingestion';
import type { Stream } from '@portent/project';
import { type Predict, pausesAfter, type RepairsOf, shortestPauseMs } from '@portent/rules';
import { BEFORE_ALL_MS } from '@portent/time';
import type { StreamTask } from './shards/shard.ts';
import { StreamSharding } from './shards/stream-sharding.ts';

/** Readings come in order of time, so only a reading of the latest instant can be a repeat. */
export class LatestInstant implements SeenReadings {
  readonly #identities = new Set<number>();
  #sentMs = 0;

  has(identity: number): boolean {
    return this.#identities.has(identity);
  }

  add(identity: number, sentMs: number): void {
    if (sentMs !== this.#sentMs) this.#identities.clear();
    this.#sentMs = sentMs;
    this.#identities.add(identity);
  }
}

/** Cleans and enriches one stream with the classes that ingest uses, and makes the shards' tasks of it. */
export class StreamReplay {
  readonly cleaner: Cleaner;
  readonly sharding: StreamSharding;
  duplicates = 0;
  #heardMs: number | null = null;
  readonly #enricher: Enricher;
  readonly #seen = new LatestInstant();

  constructor(
    readonly stream: Stream,
    attributesOf: (entityId: string) => Attributes,
    readonly predict: Predict,
    repairsOf?: RepairsOf,
  ) {
    this.cleaner = new Cleaner(stream, 1);
    this.sharding = new StreamSharding(attributesOf);
    this.#enricher = new Enricher(stream, attributesOf, undefined, [], repairsOf);
  }

  /** Takes on what the cleaner has collected. */
  async process(shardCount: number): Promise<{ frames: Frame[]; tasks: StreamTask[] }> {
    const frames = this.cleaner.finish().map(({ frame }) => {
      const enriched = this.#enricher.enrich(frame, this.#seen);
      this.duplicates += frame.times.length - enriched.times.length;
      return enriched;
    });
    this.#enricher.newEntities.length = 0;
    await this.#enricher.predict(this.predict);
    const active = this.cleaner.active.splice(0);
    const pauses = pausesAfter(this.#heardMs, this.#heardMs ?? BEFORE_ALL_MS, active, shortestPauseMs(this.stream));
    this.#heardMs = active.at(-1)?.[1] ?? this.#heardMs;
    const { watermarkMs } = this.cleaner;
    return {
      frames,
      tasks: this.sharding.split(frames, shardCount).map((share) => ({ ...share, pauses, watermarkMs })),
    };
  }
}
