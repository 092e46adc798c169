import { AlertCase, type AlertSpan, alertEventsOf } from '@portent/alert-policy';
import { type Alert, type Assessment, type Attributes, type Detection, isBuiltIn } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { LoadedVersion, ModelFailure } from '@portent/inference';
import {
  type EntityKind,
  exclusionOf,
  type Model,
  type Project,
  reachOf,
  roleOf,
  type Stream,
  standingMsOf,
  type View,
} from '@portent/project';
import { loadModelFiles } from '@portent/project-files';
import {
  assessmentsOf,
  evaluateLeap,
  type LeapState,
  modelTypeOf,
  RunSchedule,
  type RunTime,
  type Scored,
  type Scorer,
  scoreEntities,
} from '@portent/scoring';
import { isoTime } from '@portent/time';
import type { FailureLog } from '../evaluation/failure-log.ts';
import { BacktestEvaluation } from './evaluation.ts';
import { MemoryRows } from './memory-rows.ts';
import type { Observer } from './observer.ts';
import { OnlineReplay } from './online-replay.ts';
import { StreamReplay } from './stream-replay.ts';

/** A whole project in memory, fed in order of time. It calls the same code as the services, without their bus and database. */
export class Replay {
  /** True for a model that has skipped every row so far. */
  readonly #unscored = new Map<Model, boolean>();
  readonly streams = new Map<string, StreamReplay>();
  /** The last revision of each alert, in the order of opening. */
  readonly alerts = new Map<string, Alert>();
  /** Set by `start`, if there are known failures. */
  evaluation: BacktestEvaluation | undefined;

  readonly #rows = new Map<View, MemoryRows>();
  readonly #scorers = new Map<Model, Scorer>();
  readonly #runSchedules = new Map<Stream, RunSchedule>();
  readonly #loaded: LoadedVersion[] = [];
  readonly #leaps = new Map<Model, LeapState>();
  readonly #cases = new Map<string, AlertCase>();
  readonly #online: OnlineReplay;
  /** Frames whose events are scored once the windows that their models may look up have closed. */
  readonly #events: Frame[] = [];
  #waiting: Detection[] = [];
  #runs = 0;
  #watermarkMs = Number.MIN_SAFE_INTEGER;

  constructor(
    readonly project: Project,
    readonly attributesOf: (kind: EntityKind, entityId: string) => Attributes,
    readonly observer: Observer,
    readonly failures?: FailureLog,
  ) {
    this.#online = new OnlineReplay(project, attributesOf, observer);
  }

  async start(): Promise<void> {
    await this.#online.start();
    for (const model of this.project.models.values()) {
      if (model.schedule && (model.initial || isBuiltIn(model))) this.#scorers.set(model, await this.#scorerOf(model));
      else
        this.observer.note(
          `The model ${model.name} is left out, because it has no ${model.schedule ? '"initial" manifest' : 'schedule'}.`,
        );
    }
    if (this.failures)
      this.evaluation = new BacktestEvaluation(
        this.project,
        [...this.#scorers.keys()],
        this.failures,
        this.attributesOf,
      );
    for (const [name, stream] of this.project.streams) {
      const replay = new StreamReplay(
        this.project,
        stream,
        (entityId) => this.attributesOf(stream.entity, entityId),
        (view, rows) => {
          this.observer.rows(view, rows);
          this.#online.addRows(view, rows);
          for (const row of rows) this.#rows.get(view)?.add(row);
        },
        this.#online.predict,
      );
      this.streams.set(name, replay);
      const models = [...this.#scorers.keys()].filter(({ view }) => view.stream === stream);
      this.#runSchedules.set(stream, new RunSchedule(models, ({ view }) => this.#rowsOf(view)));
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
    for (const [model, isUnscored] of this.#unscored) {
      const why = isUnscored && modelTypeOf(model).whyNothingScored?.(model);
      if (why) this.observer.note(`${model.name} scored nothing, as ${why}.`);
    }
  }

  /** Every opening of an entity's alerts so far. */
  spansOf(kind: EntityKind, entityId: string): AlertSpan[] {
    return this.#cases.get(`${kind.name} ${entityId}`)?.spans ?? [];
  }

  async close(): Promise<void> {
    this.evaluation?.close();
    await this.#online.close();
    for (const version of this.#loaded) await version.close();
  }

  async #advance(watermarkMs: number): Promise<void> {
    const moments: { atMs: number; due: { model: Model; runTime: RunTime }[] }[] = [];
    for (const replay of this.streams.values()) {
      const { graceMs } = replay.stream;
      this.#waiting = this.#waiting.concat(await replay.advance(watermarkMs));
      for await (const due of this.#runSchedules.get(replay.stream)?.due(watermarkMs - graceMs) ?? []) {
        moments.push({ atMs: due[0].runTime.dueMs + graceMs, due });
      }
    }
    this.#waiting = this.#waiting.concat(await this.#online.score(this.#events.splice(0)));
    this.#waiting.sort((a, b) => a.time_ms - b.time_ms);
    for (const { atMs, due } of moments.sort((a, b) => a.atMs - b.atMs)) {
      this.#detectBefore(atMs);
      await this.#runTogether(due);
    }
    this.#detectBefore(Number.POSITIVE_INFINITY);
    if (moments.length > 0) for (const rows of this.#rows.values()) rows.trim();
  }

  #detectBefore(timeMs: number): void {
    const count = this.#waiting.findLastIndex((detection) => detection.time_ms < timeMs) + 1;
    this.#raiseAlerts(this.#waiting.splice(0, count));
  }

  async #runTogether(due: { model: Model; runTime: RunTime }[]): Promise<void> {
    const results = [];
    for (const { model, runTime } of due) {
      const scorer = this.#scorers.get(model) as Scorer;
      try {
        const excluded = exclusionOf(model, (entityId) => this.attributesOf(model.view.stream.entity, entityId));
        const { scored, considered, skipped } = await scoreEntities(
          model,
          this.#rowsOf(model.view),
          scorer,
          runTime,
          excluded,
        );
        if (scored.length > 0) this.#unscored.set(model, false);
        else if (skipped[scorer.skipReason] > 0 && !this.#unscored.has(model)) this.#unscored.set(model, true);
        if (considered.size === 0 || this.#isPaused(model, scored, runTime)) continue;
        await this.observer.scores(model, scorer, scored);
        const run = { model: model.name, run: ++this.#runs, due_ms: runTime.dueMs };
        results.push(
          scored.map(({ row, score, flag, contributors }) => ({
            entityId: row.entityId,
            verdict: { ...run, window_end_ms: row.windowEndMs, score, flag, contributors },
          })),
        );
      } catch (error) {
        if (!(error instanceof ModelFailure)) throw error;
        this.observer.note(`The run of ${model.name} at ${isoTime(runTime.dueMs)} failed: ${error.message}.`);
      }
    }
    const assessments = assessmentsOf(due[0].model.view.stream.entity.name, results.flat());
    this.evaluation?.assessments(assessments);
    this.#raiseAlerts(assessments);
  }

  #isPaused(model: Model, scored: Scored[], { dueMs }: RunTime): boolean {
    const before = this.#leaps.get(model);
    const state = evaluateLeap(
      model.leap,
      before,
      1,
      scored.map(({ score }) => score),
    );
    this.#leaps.set(model, state);
    if (state.leap && !before?.leap) {
      const effect = state.paused ? ' It is paused, and a backtest runs no fallback rules.' : '';
      this.observer.note(`The scores of ${model.name} leapt at ${isoTime(dueMs)}.${effect}`);
    }
    return state.paused;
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

  #rowsOf(view: View): MemoryRows {
    const rows = this.#rows.get(view) ?? new MemoryRows();
    this.#rows.set(view, rows);
    return rows;
  }

  async #scorerOf(model: Model): Promise<Scorer> {
    const { entity } = model.view.stream;
    const states = new Map<string, unknown>();
    return modelTypeOf(model).scorer(model, {
      source: this.#rowsOf(model.view),
      states: {
        load: async (entityIds) => new Map(entityIds.flatMap((id) => (states.has(id) ? [[id, states.get(id)]] : []))),
        async save(changed) {
          for (const [entityId, state] of changed) states.set(entityId, state);
        },
      },
      knowledge: {
        corrections: async () => new Map(),
        failures: async (entityIds) => new Map(entityIds.map((id) => [id, this.failures?.spansOf(id) ?? []])),
        horizonMs: this.failures?.horizonMs,
      },
      attributesOf: (entityId) => this.attributesOf(entity, entityId),
      version: 1,
      loadVersion: async () => {
        const { manifest, files } = loadModelFiles(model.initial as string, roleOf(this.project, model.name));
        const version = await LoadedVersion.load({ manifest, files });
        this.#loaded.push(version);
        return version;
      },
    });
  }
}
