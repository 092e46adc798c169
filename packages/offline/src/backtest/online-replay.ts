import type { Detection, ValueUpdate } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { EventScorer, predictWindows, present as presentPrediction, type Runnable } from '@portent/prediction';
import { roleOf } from '@portent/project';
import type { Predict } from '@portent/rules';
import { isoTime } from '@portent/time';
import { type InitialVersions, VERSION } from './initial-versions.ts';
import type { MemoryFeatures } from './memory-features.ts';

/** A project's soft sensors and its models of events. */
export class OnlineReplay {
  readonly #scorers = new Map<EventScorer, Runnable>();

  constructor(
    readonly versions: InitialVersions,
    readonly features: MemoryFeatures,
  ) {}

  async start(): Promise<void> {
    const { versions, features } = this;
    const { project, observer, predictor } = versions;
    for (const model of project.onlineModels.values()) {
      const { name, events } = model;
      if (!events && roleOf(project, name).sensors.length === 0) continue;
      const version = await versions.load(model);
      if (!version || !events) continue;
      const attributesOf = await features.attributes(events.stream.entity);
      this.#scorers.set(new EventScorer(project, name, events, attributesOf), version);
      for (const { from } of predictor.prepare(version).plan.lookups) {
        if ('features' in from) features.keep(from);
        if ('kind' in from) observer.note(`A backtest has no rows of the table ${from.name}, so ${name} finds none.`);
      }
    }
  }

  readonly predict: Predict = async (sensor, windows) => {
    const outcomes = this.versions.has(sensor.model)
      ? await predictWindows(this.versions.pool, VERSION, sensor, windows)
      : windows;
    return outcomes.map((outcome) => (typeof outcome === 'number' ? outcome : Number.NaN));
  };

  async score(frames: Frame[]): Promise<Detection[]> {
    const { predictor, observer } = this.versions;
    const found: Detection[][] = [];
    for (const [scorer, version] of this.#scorers) {
      const own = frames.filter(({ stream }) => stream === scorer.stream.name);
      const { scored, detections } = await scorer.score(own, async (rows) => {
        return (await predictor.predict(version, rows, this.features)).results;
      });
      const { entity } = scorer.stream;
      observer.predictions(
        entity,
        scored.map((one) => presentPrediction(scorer.name, entity.name, one, isoTime(one.timeMs))),
      );
      found.push(...detections);
    }
    return found.flat();
  }

  takeUpdates(): ValueUpdate[] {
    return [...this.#scorers.keys()].flatMap((scorer) => scorer.takeUpdates(Number.POSITIVE_INFINITY));
  }
}
