import { type Assessment, type Attributes, isBuiltIn } from '@portent/contracts';
import { LoadedVersion, ModelFailure } from '@portent/inference';
import {
  type EntityKind,
  exclusionOf,
  type Model,
  type Project,
  roleOf,
  type Stream,
  type View,
} from '@portent/project';
import { loadModelFiles } from '@portent/project-files';
import {
  AnomalyRun,
  assessmentsOf,
  evaluateLeap,
  type LeapState,
  modelTypeOf,
  RunSchedule,
  type RunTime,
  type Scored,
  type Scorer,
  scoreWholeRun,
  summaryOf,
} from '@portent/scoring';
import { isoTime } from '@portent/time';
import type { Row } from '@portent/windows';
import type { FailureLog } from '../evaluation/failure-log.ts';
import { MemoryRows } from './memory-rows.ts';
import type { Observer } from './observer.ts';

export interface DueRun {
  model: Model;
  runTime: RunTime;
}

/** The scheduled runs of a project's anomaly models, over feature rows in memory. */
export class RunReplay {
  /** True for a model that has skipped every row so far. */
  readonly #unscored = new Map<Model, boolean>();
  readonly #rows = new Map<View, MemoryRows>();
  readonly #scorers = new Map<Model, Scorer>();
  readonly #runSchedules = new Map<Stream, RunSchedule>();
  readonly #loaded: LoadedVersion[] = [];
  readonly #leaps = new Map<Model, LeapState>();
  #runs = 0;

  constructor(
    readonly project: Project,
    readonly attributesOf: (kind: EntityKind, entityId: string) => Attributes,
    readonly observer: Observer,
    readonly failures?: FailureLog,
  ) {}

  /** The models that `start` found able to run. */
  get models(): Model[] {
    return [...this.#scorers.keys()];
  }

  async start(): Promise<void> {
    for (const model of this.project.models.values()) {
      if (model.schedule && (model.initial || isBuiltIn(model))) this.#scorers.set(model, await this.#scorerOf(model));
      else
        this.observer.note(
          `The model ${model.name} is left out, because it has no ${model.schedule ? '"initial" manifest' : 'schedule'}.`,
        );
    }
    for (const stream of this.project.streams.values()) {
      const models = this.models.filter(({ view }) => view.stream === stream);
      this.#runSchedules.set(stream, new RunSchedule(models, ({ view }) => this.#rowsOf(view)));
    }
  }

  addRows(view: View, rows: Row[]): void {
    for (const row of rows) this.#rows.get(view)?.add(row);
  }

  /** The runs that are due once the stream's windows have closed through `closedMs`, grouped by due time. */
  due(stream: Stream, closedMs: number): AsyncIterable<DueRun[]> {
    return (this.#runSchedules.get(stream) as RunSchedule).due(closedMs);
  }

  /** Runs models that are due together. */
  async run(due: DueRun[]): Promise<Assessment[]> {
    const results = [];
    for (const { model, runTime } of due) {
      const scorer = this.#scorers.get(model) as Scorer;
      try {
        const excluded = exclusionOf(model, (entityId) => this.attributesOf(model.view.stream.entity, entityId));
        const steps = new AnomalyRun(model, this.#rowsOf(model.view), runTime, excluded);
        const { scored, considered, unscored } = await scoreWholeRun(steps, scorer);
        if (scored.length > 0) this.#unscored.set(model, false);
        else if (unscored > 0 && !this.#unscored.has(model)) this.#unscored.set(model, true);
        if (considered === 0 || this.#isPaused(model, scored, runTime)) continue;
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
    return assessmentsOf(due[0].model.view.stream.entity.name, results.flat());
  }

  /** Drops old rows. Call it when no run is waiting. */
  trim(): void {
    for (const rows of this.#rows.values()) rows.trim();
  }

  /** Notes the models that scored nothing. */
  finish(): void {
    for (const [model, isUnscored] of this.#unscored) {
      const why = isUnscored && modelTypeOf(model).whyNothingScored?.(model);
      if (why) this.observer.note(`${model.name} scored nothing, as ${why}.`);
    }
  }

  async close(): Promise<void> {
    for (const version of this.#loaded) await version.close();
  }

  #isPaused(model: Model, scored: Scored[], { dueMs }: RunTime): boolean {
    const before = this.#leaps.get(model);
    const state = evaluateLeap(model.leap, before, 1, summaryOf(scored.map(({ score }) => score)));
    this.#leaps.set(model, state);
    if (state.leap && !before?.leap) {
      const effect = state.paused ? ' It is paused, and a backtest runs no fallback rules.' : '';
      this.observer.note(`The scores of ${model.name} leapt at ${isoTime(dueMs)}.${effect}`);
    }
    return state.paused;
  }

  #rowsOf(view: View): MemoryRows {
    const rows = this.#rows.get(view) ?? new MemoryRows();
    this.#rows.set(view, rows);
    return rows;
  }

  async #scorerOf(model: Model): Promise<Scorer> {
    const { entity } = model.view.stream;
    const states = new Map<string, Buffer>();
    return modelTypeOf(model).scorer(model, {
      source: this.#rowsOf(model.view),
      states: {
        load: async (entityIds) =>
          new Map(entityIds.flatMap((id) => (states.has(id) ? [[id, states.get(id) as Buffer]] : []))),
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
      loadVersion: async () => {
        const { manifest, files } = loadModelFiles(model.initial as string, roleOf(this.project, model.name));
        const version = await LoadedVersion.load({ manifest, files });
        this.#loaded.push(version);
        return version;
      },
    });
  }
}
