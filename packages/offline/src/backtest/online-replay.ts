import type { Attributes, Detection } from '@portent/contracts';
import { meansOf, ROWS_OF_A_MEAN } from '@portent/feature-store';
import type { Frame } from '@portent/frames';
import { checkModel, ModelPool } from '@portent/inference';
import {
  EventScorer,
  type FeatureFinder,
  predictWindows,
  present as presentPrediction,
  RowPredictor,
  type Runnable,
} from '@portent/prediction';
import { type EntityKind, type ModelFiles, type Project, roleOf, type Table, type View } from '@portent/project';
import { loadModelFiles } from '@portent/project-files';
import type { Predict } from '@portent/rules';
import { isoTime } from '@portent/time';
import { type Row, rangeAt } from '@portent/windows';
import { MemoryRows } from './memory-rows.ts';
import type { Observer } from './observer.ts';

const VERSION = 1;
const MEMORY_BYTES = 4 * 2 ** 30;

/** A project's soft sensors and its models of events, each with its `initial` version. */
export class OnlineReplay {
  readonly #files = new Map<string, ModelFiles>();
  readonly #pool = new ModelPool(async (name) => this.#files.get(name) as ModelFiles, MEMORY_BYTES);
  readonly #predictor: RowPredictor;
  readonly #scorers = new Map<EventScorer, Runnable>();
  /** The rows of the views that models look up. A backtest has no rows of tables. */
  readonly #rows = new Map<View | Table, MemoryRows>();

  constructor(
    readonly project: Project,
    readonly attributesOf: (kind: EntityKind, entityId: string) => Attributes,
    readonly observer: Observer,
  ) {
    this.#predictor = new RowPredictor(project, this.#pool);
  }

  async start(): Promise<void> {
    const { project, observer } = this;
    for (const { name, initial, events } of project.onlineModels.values()) {
      const role = roleOf(project, name);
      if (!events && role.sensors.length === 0) continue;
      if (!initial) {
        observer.note(`The model ${name} is left out, because it has no "initial" manifest.`);
        continue;
      }
      const files = loadModelFiles(initial, role);
      const version = {
        model_id: name,
        version: VERSION,
        manifest: files.manifest,
        signature: await checkModel(files, role),
      };
      this.#files.set(name, files);
      if (!events) continue;
      this.#scorers.set(
        new EventScorer(project, name, events, (id) => this.attributesOf(events.stream.entity, id)),
        version,
      );
      for (const { from } of this.#predictor.prepare(version).plan.lookups) {
        if ('features' in from) this.#rows.set(from, new MemoryRows());
        if ('kind' in from) observer.note(`A backtest has no rows of the table ${from.name}, so ${name} finds none.`);
      }
    }
  }

  readonly predict: Predict = async (sensor, windows) => {
    const outcomes = this.#files.has(sensor.model)
      ? await predictWindows(this.#pool, VERSION, sensor, windows)
      : windows;
    return outcomes.map((outcome) => (typeof outcome === 'number' ? outcome : Number.NaN));
  };

  addRows(view: View, rows: Row[]): void {
    for (const row of rows) this.#rows.get(view)?.add(row);
  }

  async score(frames: Frame[]): Promise<Detection[]> {
    const found: Detection[][] = [];
    for (const [scorer, version] of this.#scorers) {
      const own = frames.filter(({ stream }) => stream === scorer.stream.name);
      const { scored, detections } = await scorer.score(own, async (rows) => {
        return (await this.#predictor.predict(version, rows, this.#finder)).results;
      });
      this.observer.predictions(
        scorer.stream,
        scored.map((one) => presentPrediction(scorer.name, scorer.stream.entity.name, one, isoTime(one.timeMs))),
      );
      found.push(...detections);
    }
    for (const rows of this.#rows.values()) rows.trim();
    return found.flat();
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  readonly #finder: FeatureFinder = {
    find: async ({ from, entityIds, timesMs, gapMs }) =>
      entityIds.map((id, at) => (this.#rows.get(from) as MemoryRows).lookUp(id, timesMs[at] - gapMs, from.ttlMs)),
    means: async ({ from, entityIds, timesMs, gapMs }) =>
      entityIds.map((id, at) => {
        const rows = (this.#rows.get(from) as MemoryRows).newest(id, rangeAt(timesMs[at] - gapMs, ROWS_OF_A_MEAN));
        return meansOf(
          rows.map(({ values }) => values),
          from.features.length,
        );
      }),
    attributes: async (kind) => (entityId) => this.attributesOf(kind, entityId),
  };
}
