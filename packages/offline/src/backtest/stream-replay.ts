import type { Attributes, Detection } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { Cleaner, Enricher, type SeenReadings } from '@portent/ingestion';
import { type Project, type Stream, type View, viewsOf } from '@portent/project';
import { type Predict, pausesAfter, RuleEvaluator, shortestPauseMs } from '@portent/rules';
import { BEFORE_ALL_MS } from '@portent/time';
import { MemoryWindowStore, type Row, WindowEngine } from '@portent/windows';

/** Readings come in order of time, so only a reading of the latest instant can be a repeat. */
class LatestInstant implements SeenReadings {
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

/**
 * Passes one stream through enrichment, rules and windows as a single partition, with the classes that the services
 * use.
 */
export class StreamReplay {
  readonly cleaner: Cleaner;
  duplicates = 0;
  #heardMs: number | null = null;
  readonly #enricher: Enricher;
  readonly #seen = new LatestInstant();
  readonly #evaluator: RuleEvaluator;
  readonly #engine: WindowEngine;
  readonly #store: MemoryWindowStore;

  constructor(
    project: Project,
    readonly stream: Stream,
    attributesOf: (entityId: string) => Attributes,
    onRows: (view: View, rows: Row[]) => void,
    readonly predict: Predict,
  ) {
    this.cleaner = new Cleaner(stream, 1);
    this.#enricher = new Enricher(stream, attributesOf);
    this.#evaluator = new RuleEvaluator(project, stream, attributesOf);
    this.#engine = new WindowEngine(stream, viewsOf(project, stream), attributesOf);
    this.#store = new MemoryWindowStore(onRows);
  }

  /** Takes on what the cleaner has collected. */
  async process(): Promise<{ frames: Frame[]; detections: Detection[] }> {
    const frames = this.cleaner.finish().map(({ frame }) => {
      const enriched = this.#enricher.enrich(frame, this.#seen);
      this.duplicates += frame.times.length - enriched.times.length;
      return enriched;
    });
    this.#enricher.newEntities.length = 0;
    await this.#enricher.predict(this.predict);
    for (const frame of frames) this.#engine.add(frame, 0);
    const { noData } = this.#evaluator;
    const active = this.cleaner.active.splice(0);
    for (const pause of pausesAfter(
      this.#heardMs,
      this.#heardMs ?? BEFORE_ALL_MS,
      active,
      shortestPauseMs(this.stream),
    ))
      noData?.pauses.push(pause);
    this.#heardMs = active.at(-1)?.[1] ?? this.#heardMs;
    const detections = frames.flatMap((frame) => this.#evaluator.evaluate(frame).detections);
    return { frames, detections: detections.concat(noData?.sweep(this.cleaner.watermarkMs) ?? []) };
  }

  /** Advances the watermark, hands out the rows of the windows that have closed, and returns what rules found meanwhile. */
  async advance(watermarkMs: number): Promise<Detection[]> {
    this.#engine.advance(watermarkMs);
    if (this.#engine.hasWork) {
      await this.#engine.flush(this.#store);
      this.#store.forgetBefore(this.#engine.neededFrom);
    }
    return this.#evaluator.advance(watermarkMs);
  }
}
