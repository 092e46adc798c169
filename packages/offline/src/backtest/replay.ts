import { AlertCase, type AlertSpan, alertEventsOf } from '@portent/alert-policy';
import type { Alert, Assessment, Attributes, Detection, ValueUpdate } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { type EntityKind, type Project, reachOf, standingMsOf, viewsOf } from '@portent/project';
import type { FailureLog } from '../evaluation/failure-log.ts';
import { BacktestEvaluation } from './evaluation.ts';
import { InitialVersions } from './initial-versions.ts';
import { MemoryFeatures } from './memory-features.ts';
import type { Observer } from './observer.ts';
import { OnlineReplay } from './online-replay.ts';
import { PredictionReplay } from './prediction-replay.ts';
import { type DueRun, RunReplay } from './run-replay.ts';
import type { ShardTask } from './shards/shard.ts';
import type { ShardPool } from './shards/shard-pool.ts';
import { StreamReplay } from './stream-replay.ts';

/** How many batches the shards may have whose results have not been taken. It lets them work while a model runs. */
const MAX_BATCHES_AHEAD = 32;

/**
 * A whole project in memory, fed in order of time. It calls the same code as the services, without their bus and
 * database. Rules and windows run in shards. Models and alerts need the whole fleet, and run here.
 */
export class Replay {
  readonly streams = new Map<string, StreamReplay>();
  /** The last revision of each alert, in the order of opening. */
  readonly alerts = new Map<string, Alert>();
  /** Set by `start`, if there are known failures. */
  evaluation: BacktestEvaluation | undefined;

  readonly #cases = new Map<string, AlertCase>();
  readonly #versions: InitialVersions;
  readonly #features: MemoryFeatures;
  readonly #online: OnlineReplay;
  readonly #predictions: PredictionReplay;
  readonly #runs: RunReplay;
  /** The batches that the shards are working on, oldest first. */
  readonly #sent: { frames: Frame[]; watermarkMs: number }[] = [];
  #waiting: Detection[] = [];
  #watermarkMs = Number.MIN_SAFE_INTEGER;

  constructor(
    readonly project: Project,
    readonly attributesOf: (kind: EntityKind, entityId: string) => Attributes,
    readonly observer: Observer,
    readonly shards: ShardPool,
    readonly failures?: FailureLog,
  ) {
    this.#versions = new InitialVersions(project, observer);
    this.#features = new MemoryFeatures(attributesOf);
    this.#online = new OnlineReplay(this.#versions, this.#features);
    this.#predictions = new PredictionReplay(this.#versions, this.#features);
    this.#runs = new RunReplay(project, attributesOf, observer, failures);
  }

  async start(): Promise<void> {
    await this.#online.start();
    await this.#predictions.start();
    await this.#runs.start();
    if (this.failures)
      this.evaluation = new BacktestEvaluation(this.project, this.#runs.models, this.failures, this.attributesOf);
    for (const [name, stream] of this.project.streams) {
      const attributesOf = (entityId: string) => this.attributesOf(stream.entity, entityId);
      this.streams.set(name, new StreamReplay(stream, attributesOf, this.#online.predict, this.failures?.repairsOf));
    }
  }

  /** Processes what the streams' cleaners have collected. */
  async step(): Promise<void> {
    for (const { cleaner } of this.streams.values())
      this.#watermarkMs = Math.max(this.#watermarkMs, cleaner.watermarkMs);
    await this.#send(this.#watermarkMs);
    if (this.#sent.length > MAX_BATCHES_AHEAD) await this.#receive();
  }

  /** Lets the clocks run on, as they do on a live stream that has gone quiet, until every window has closed and been scored. */
  async finish(): Promise<void> {
    const { views, streams } = this.project;
    const spans = [
      ...[...views.values()].map((view) => reachOf(view) + view.ttlMs + view.stream.graceMs),
      ...[...streams.values()].map((stream) => (stream.isOnChange ? standingMsOf(stream) + stream.graceMs : 0)),
    ];
    await this.#send(this.#watermarkMs + Math.max(0, ...spans), true);
    while (this.#sent.length > 0) await this.#receive();
    this.#raiseAlerts(this.#online.takeUpdates());
    this.#runs.finish();
  }

  /** Every opening of an entity's alerts so far. */
  spansOf(kind: EntityKind, entityId: string): AlertSpan[] {
    return this.#cases.get(`${kind.name} ${entityId}`)?.spans ?? [];
  }

  async close(): Promise<void> {
    this.evaluation?.close();
    await this.#versions.pool.close();
    await this.#runs.close();
  }

  async #send(watermarkMs: number, isLast = false): Promise<void> {
    const tasks = Array.from({ length: this.shards.size }, (): ShardTask => ({ streams: [], watermarkMs, isLast }));
    const frames: Frame[] = [];
    for (const replay of this.streams.values()) {
      const processed = await replay.process(tasks.length);
      for (const [shard, task] of processed.tasks.entries()) tasks[shard].streams.push(task);
      for (const frame of processed.frames) {
        frames.push(frame);
        this.observer.readings(replay.stream, frame);
        this.#predictions.addEntities(replay.stream, frame);
        this.evaluation?.readings(replay.stream, frame);
      }
    }
    this.shards.send(tasks);
    this.#sent.push({ frames, watermarkMs });
  }

  /** Takes the shards' results of the oldest batch, and goes on with models and alerts. */
  async #receive(): Promise<void> {
    const [{ frames, watermarkMs }] = this.#sent.splice(0, 1);
    const results = await this.shards.receive();
    const merged = [...this.streams.values()].map(({ stream, sharding }, at) => ({
      stream,
      ...sharding.merge(results.map((ofShard) => ofShard[at])),
    }));
    const moments: { atMs: number; due: DueRun[] }[] = [];
    for (const { stream, views } of merged) {
      for (const [at, view] of viewsOf(this.project, stream).entries()) {
        const { rows, lines } = views[at];
        this.observer.rows(view, rows, lines);
        this.#features.add(view, rows);
        this.#predictions.addRows(rows);
        this.#runs.addRows(view, rows);
      }
      const { graceMs } = stream;
      for await (const due of this.#runs.due(stream, watermarkMs - graceMs)) {
        moments.push({ atMs: due[0].runTime.dueMs + graceMs, due });
      }
    }
    this.#waiting = this.#waiting.concat(
      ...merged.map(({ detections }) => detections),
      ...merged.map(({ onWatermark }) => onWatermark),
      // Events are scored only now, when the windows that their models may look up have closed.
      await this.#online.score(frames),
      await this.#predictions.advance(watermarkMs),
    );
    this.#features.trim();
    this.#waiting.sort((a, b) => a.time_ms - b.time_ms);
    for (const { atMs, due } of moments.sort((a, b) => a.atMs - b.atMs)) {
      this.#detectBefore(atMs);
      const assessments = await this.#runs.run(due);
      this.evaluation?.assessments(assessments);
      this.#raiseAlerts(assessments);
    }
    this.#detectBefore(Number.POSITIVE_INFINITY);
    this.#raiseAlerts(results.flat().flatMap(({ updates }) => updates));
    if (moments.length > 0) this.#runs.trim();
  }

  #detectBefore(timeMs: number): void {
    const count = this.#waiting.findLastIndex((detection) => detection.time_ms < timeMs) + 1;
    this.#raiseAlerts(this.#waiting.splice(0, count));
  }

  #raiseAlerts(signals: (Detection | ValueUpdate | Assessment)[]): void {
    for (const { kind, entityId, applyTo } of alertEventsOf(this.project, signals)) {
      const key = `${kind.name} ${entityId}`;
      const subject =
        this.#cases.get(key) ??
        new AlertCase(this.project, kind.name, entityId, this.attributesOf(kind, entityId), Date.now());
      this.#cases.set(key, subject);
      applyTo(subject);
      for (const alert of subject.changes.splice(0)) if (!alert.suppressed) this.alerts.set(alert.alert_id, alert);
      // Values change without a revision.
      for (const { alert } of subject.alerts.values()) this.alerts.set(alert.alert_id, alert);
    }
  }
}
