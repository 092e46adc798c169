import type { Attributes, Detection, ValueUpdate } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { type Project, type Stream, viewsOf } from '@portent/project';
import { RuleEvaluator } from '@portent/rules';
import type { Span } from '@portent/time';
import { MemoryWindowStore, type Row, WindowEngine } from '@portent/windows';
import { featureLineOf } from '../feature-lines.ts';

/** Attributes never change during a backtest. */
const ATTRIBUTES_VERSION = 0;

/** A shard's share of one batch of readings. */
export interface ShardTask {
  /** One for each of the project's streams. */
  streams: StreamTask[];
  /** The highest watermark of any stream. */
  watermarkMs: number;
  isLast: boolean;
}

export interface StreamTask {
  newEntities: [entityId: string, attributes: Attributes][];
  /** `positions` says where each reading stands among those of all shards. */
  frames: { frame: Frame; positions: Uint32Array }[];
  pauses: Span[];
  /** The stream's own watermark. */
  watermarkMs: number;
}

/** `Rows` is how feature rows are held. */
export interface StreamResult<Rows = Row[]> {
  /** What rules found on a reading, with that reading's position. */
  onReadings: { position: number; detection: Detection }[];
  /** What no-data rules found after the last reading. */
  onSilence: Detection[];
  /** What rules found as the watermark advanced. */
  onWatermark: Detection[];
  /** In the last task, the final values of the rules whose alerts are still open. */
  updates: ValueUpdate[];
  /** For each of the stream's views, the rows of the windows that closed, and their lines of CSV. */
  views: { rows: Rows; lines: string[] }[];
  /** As `WindowEngine` gives them. */
  closedMs: number;
  heldFromMs: number;
}

/** The rules and windows of some of the entities. It is to a backtest what a partition is to the services. */
export class Shard {
  readonly #streams: StreamShard[];

  constructor(project: Project) {
    this.#streams = [...project.streams.values()].map((stream) => new StreamShard(project, stream));
  }

  /** Returns a result for each stream. Tasks must run one at a time. */
  async run({ streams, ...batch }: ShardTask): Promise<StreamResult[]> {
    const results: StreamResult[] = [];
    for (const [at, task] of streams.entries()) results.push(await this.#streams[at].run(task, batch));
    return results;
  }
}

class StreamShard {
  readonly #attributes = new Map<string, Attributes>();
  readonly #evaluator: RuleEvaluator;
  readonly #engine: WindowEngine;
  readonly #store: MemoryWindowStore;
  readonly #closed: StreamResult['views'];

  constructor(project: Project, stream: Stream) {
    const attributesOf = (entityId: string) => this.#attributes.get(entityId) as Attributes;
    const views = viewsOf(project, stream);
    this.#evaluator = new RuleEvaluator(project, stream, attributesOf);
    this.#engine = new WindowEngine(stream, views, attributesOf);
    this.#closed = views.map(() => ({ rows: [], lines: [] }));
    this.#store = new MemoryWindowStore((view, rows) => {
      const closed = this.#closed[views.indexOf(view)];
      for (const row of rows) {
        closed.rows.push(row);
        closed.lines.push(featureLineOf(view, row));
      }
    });
  }

  async run(task: StreamTask, { watermarkMs, isLast }: Omit<ShardTask, 'streams'>): Promise<StreamResult> {
    const [evaluator, engine] = [this.#evaluator, this.#engine];
    for (const [entityId, attributes] of task.newEntities) this.#attributes.set(entityId, attributes);
    for (const pause of task.pauses) evaluator.noData?.pauses.push(pause);
    const onReadings = task.frames.flatMap(({ frame, positions }) => {
      engine.add(frame, 0);
      const { detections, rows } = evaluator.evaluate(frame, ATTRIBUTES_VERSION);
      return detections.map((detection, at) => ({ position: positions[rows[at]], detection }));
    });
    const onSilence = evaluator.noData?.sweep(task.watermarkMs) ?? [];
    engine.advance(watermarkMs);
    if (engine.hasWork) {
      await engine.flush(this.#store);
      this.#store.forgetBefore(engine.neededFrom);
    }
    return {
      onReadings,
      onSilence,
      onWatermark: evaluator.advance(watermarkMs),
      updates: isLast ? evaluator.takeUpdates(Number.POSITIVE_INFINITY) : [],
      views: this.#closed.map(({ rows, lines }) => ({ rows: rows.splice(0), lines: lines.splice(0) })),
      closedMs: engine.position.closedMs,
      heldFromMs: engine.heldFromMs,
    };
  }
}
