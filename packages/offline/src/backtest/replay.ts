import { AlertCase, type AlertSpan, alertEventsOf } from '@portent/alert-policy';
import type { Alert, Assessment, Attributes, Detection } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { type EntityKind, type Project, reachOf, standingMsOf } from '@portent/project';
import type { FailureLog } from '../evaluation/failure-log.ts';
import { BacktestEvaluation } from './evaluation.ts';
import type { Observer } from './observer.ts';
import { OnlineReplay } from './online-replay.ts';
import { type DueRun, RunReplay } from './run-replay.ts';
import { StreamReplay } from './stream-replay.ts';

/** A whole project in memory, fed in order of time. It calls the same code as the services, without their bus and database. */
export class Replay {
  readonly streams = new Map<string, StreamReplay>();
  /** The last revision of each alert, in the order of opening. */
  readonly alerts = new Map<string, Alert>();
  /** Set by `start`, if there are known failures. */
  evaluation: BacktestEvaluation | undefined;

  readonly #cases = new Map<string, AlertCase>();
  readonly #online: OnlineReplay;
  readonly #runs: RunReplay;
  /** Frames whose events are scored once the windows that their models may look up have closed. */
  readonly #events: Frame[] = [];
  #waiting: Detection[] = [];
  #watermarkMs = Number.MIN_SAFE_INTEGER;

  constructor(
    readonly project: Project,
    readonly attributesOf: (kind: EntityKind, entityId: string) => Attributes,
    readonly observer: Observer,
    readonly failures?: FailureLog,
  ) {
    this.#online = new OnlineReplay(project, attributesOf, observer);
    this.#runs = new RunReplay(project, attributesOf, observer, failures);
  }

  async start(): Promise<void> {
    await this.#online.start();
    await this.#runs.start();
    if (this.failures)
      this.evaluation = new BacktestEvaluation(this.project, this.#runs.models, this.failures, this.attributesOf);
    for (const [name, stream] of this.project.streams) {
      const replay = new StreamReplay(
        this.project,
        stream,
        (entityId) => this.attributesOf(stream.entity, entityId),
        (view, rows) => {
          this.observer.rows(view, rows);
          this.#online.addRows(view, rows);
          this.#runs.addRows(view, rows);
        },
        this.#online.predict,
      );
      this.streams.set(name, replay);
    }
  }

  /** Processes what the streams' cleaners have collected. */
  async step(): Promise<void> {
    for (const replay of this.streams.values()) {
      const { frames, detections } = await replay.process();
      this.#events.push(...frames);
      for (const frame of frames) {
        this.observer.readings(replay.stream, frame);
        this.evaluation?.readings(replay.stream, frame);
      }
      this.#waiting = this.#waiting.concat(detections);
      this.#watermarkMs = Math.max(this.#watermarkMs, replay.cleaner.watermarkMs);
    }
    await this.#advance(this.#watermarkMs);
  }

  /** Lets the clocks run on, as they do on a live stream that has gone quiet, until every window has closed and been scored. */
  async finish(): Promise<void> {
    const { views, streams } = this.project;
    const spans = [
      ...[...views.values()].map((view) => reachOf(view) + view.ttlMs + view.stream.graceMs),
      ...[...streams.values()].map((stream) => (stream.isOnChange ? standingMsOf(stream) + stream.graceMs : 0)),
    ];
    await this.#advance(this.#watermarkMs + Math.max(0, ...spans));
    this.#runs.finish();
  }

  /** Every opening of an entity's alerts so far. */
  spansOf(kind: EntityKind, entityId: string): AlertSpan[] {
    return this.#cases.get(`${kind.name} ${entityId}`)?.spans ?? [];
  }

  async close(): Promise<void> {
    this.evaluation?.close();
    await this.#online.close();
    await this.#runs.close();
  }

  async #advance(watermarkMs: number): Promise<void> {
    const moments: { atMs: number; due: DueRun[] }[] = [];
    for (const replay of this.streams.values()) {
      const { graceMs } = replay.stream;
      this.#waiting = this.#waiting.concat(await replay.advance(watermarkMs));
      for await (const due of this.#runs.due(replay.stream, watermarkMs - graceMs)) {
        moments.push({ atMs: due[0].runTime.dueMs + graceMs, due });
      }
    }
    this.#waiting = this.#waiting.concat(await this.#online.score(this.#events.splice(0)));
    this.#waiting.sort((a, b) => a.time_ms - b.time_ms);
    for (const { atMs, due } of moments.sort((a, b) => a.atMs - b.atMs)) {
      this.#detectBefore(atMs);
      const assessments = await this.#runs.run(due);
      this.evaluation?.assessments(assessments);
      this.#raiseAlerts(assessments);
    }
    this.#detectBefore(Number.POSITIVE_INFINITY);
    if (moments.length > 0) this.#runs.trim();
  }

  #detectBefore(timeMs: number): void {
    const count = this.#waiting.findLastIndex((detection) => detection.time_ms < timeMs) + 1;
    this.#raiseAlerts(this.#waiting.splice(0, count));
  }

  #raiseAlerts(signals: (Detection | Assessment)[]): void {
    for (const { kind, entityId, applyTo } of alertEventsOf(this.project, signals)) {
      const key = `${kind.name} ${entityId}`;
      const subject =
        this.#cases.get(key) ??
        new AlertCase(this.project, kind.name, entityId, this.attributesOf(kind, entityId), Date.now());
      this.#cases.set(key, subject);
      applyTo(subject);
      for (const alert of subject.changes.splice(0)) if (!alert.suppressed) this.alerts.set(alert.alert_id, alert);
    }
  }
}
