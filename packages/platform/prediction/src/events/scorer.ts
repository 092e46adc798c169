import type { Attributes, Detection, ValueUpdate } from '@portent/contracts';
import { conform, type Frame, type Layout, layoutOf, setValue } from '@portent/frames';
import { packParts, unpackParts } from '@portent/packing';
import type { OnlineModel, Project, Stream } from '@portent/project';
import { ReadingCursor, RuleEvaluator } from '@portent/rules';
import type { Result } from '../rows/results.ts';
import type { Rows } from '../rows/rows.ts';
import { type Event, eventRows } from './event-rows.ts';
import type { Scored } from './prediction.ts';

/** One model on one partition of its stream: chooses the events, has them predicted, and evaluates its rules. */
export class EventScorer {
  readonly stream: Stream;
  readonly #layout: Layout;
  readonly #scoredLayout: Layout;
  readonly #filter: { cursor: ReadingCursor; holds(): unknown } | undefined;
  readonly #evaluator: RuleEvaluator | undefined;

  constructor(
    project: Project,
    readonly name: string,
    { stream, where, scored }: NonNullable<OnlineModel['events']>,
    attributesOf: (entityId: string) => Attributes,
    saved?: Buffer,
    options: { isLive?: boolean } = {},
  ) {
    const parts = unpackParts(saved);
    this.stream = stream;
    this.#layout = layoutOf(stream.fields);
    this.#scoredLayout = layoutOf(scored.fields);
    if (where) {
      const cursor = new ReadingCursor(stream, attributesOf);
      this.#filter = { cursor, holds: cursor.bind(where) };
      const memory = parts.get('filter');
      if (memory) cursor.memory.restore(memory);
    }
    if ([...project.rules.values()].some(({ model }) => model === name))
      this.#evaluator = new RuleEvaluator(project, scored, attributesOf, parts.get('rules'), options);
  }

  /**
   * `predict` returns a result for each row, or no results while the model has no release. `detections` has a list for
   * each frame.
   */
  async score(
    sent: Frame[],
    predict: (rows: Rows) => Promise<Result[]>,
  ): Promise<{ scored: Scored[]; detections: Detection[][] }> {
    const frames = sent.map((frame) => conform(frame, this.#layout));
    const events = frames.flatMap((frame) => this.#eventsOf(frame));
    const results = events.length > 0 ? await predict(eventRows(this.stream, events)) : [];
    const scored = results.map(({ version, outcome, marks, qualifiers }, at): Scored => {
      const { frame, row } = events[at];
      return {
        version,
        outcome,
        marks,
        qualifiers,
        entityId: frame.entityIds[row],
        timeMs: frame.times[row],
        identity: frame.identities[row],
      };
    });

    const evaluator = this.#evaluator;
    if (!evaluator) return { scored, detections: frames.map(() => []) };
    const withPredictions = new Map(frames.map((frame) => [frame, conform(frame, this.#scoredLayout)]));
    for (const [at, { outcome }] of results.entries()) {
      const { frame, row } = events[at];
      if (typeof outcome === 'number') setValue(withPredictions.get(frame) as Frame, row, this.#layout.length, outcome);
    }
    // The rules service reports wrong clocks.
    const detectionsOf = (frame: Frame) => evaluator.evaluate(frame).detections.filter(({ clock }) => !clock);
    return { scored, detections: [...withPredictions.values()].map(detectionsOf) };
  }

  takeUpdates(most?: number): ValueUpdate[] {
    return this.#evaluator?.takeUpdates(most) ?? [];
  }

  /** False if it forgot no entity. */
  forgetBefore(horizonMs: number): boolean {
    return [this.#filter?.cursor.forgetBefore(horizonMs), this.#evaluator?.forgetBefore(horizonMs)].includes(true);
  }

  save(): Buffer {
    const parts = Object.entries({
      filter: this.#filter?.cursor.memory.save(),
      rules: this.#evaluator?.save(),
    });
    return packParts(parts.flatMap(([name, part]) => (part ? [[name, part] as [string, Buffer]] : [])));
  }

  #eventsOf(frame: Frame): Event[] {
    const all = Array.from(frame.times, (_, row) => ({ frame, row }));
    if (!this.#filter) return all;
    const { cursor, holds } = this.#filter;
    return all.filter(({ row }) => {
      cursor.moveTo(frame, row);
      const isWanted = holds() === 1;
      cursor.remember();
      return isWanted;
    });
  }
}
