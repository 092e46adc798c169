import { chunksOf, compareIds } from '@portent/collections';
import type { Detection, Prediction } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import { stableId } from '@portent/hashing';
import { ModelFailure } from '@portent/inference';
import {
  detailsOf,
  EntityInputs,
  nextDueInStream,
  numberOf,
  type Result,
  type Runnable,
  VersionRun,
} from '@portent/prediction';
import { type EntityKind, type EntityModel, rulesOfRuns, type Schedule, type Stream } from '@portent/project';
import { runDetections } from '@portent/rules';
import { isoTime } from '@portent/time';
import type { Row } from '@portent/windows';
import type { InitialVersions } from './initial-versions.ts';
import type { MemoryFeatures } from './memory-features.ts';

const ENTITIES_AT_ONCE = 2000;

interface Scheduled {
  model: EntityModel;
  schedule: Schedule;
  version: Runnable;
  /** The digests of the inputs of the predictions that stand. */
  standing: Map<string, number>;
  /** The runs that were due by this time have taken place. Undefined before the first window. */
  throughMs?: number;
}

/** The scheduled runs of the models that predict for every entity. They follow the slowest stream, as they do live. */
export class PredictionReplay {
  readonly #scheduled: Scheduled[] = [];
  readonly #entities = new Map<EntityKind, Set<string>>();
  /** The ends of the windows that have closed since the last runs. */
  readonly #windowEnds = new Set<number>();

  constructor(
    readonly versions: InitialVersions,
    readonly features: MemoryFeatures,
  ) {}

  async start(): Promise<void> {
    const { project, observer, predictor } = this.versions;
    for (const model of project.entityModels.values()) {
      const { name, schedule, where, entity } = model;
      if (!schedule) observer.note(`The model ${name} is left out, because it has no schedule.`);
      const version = schedule && (await this.versions.load(model));
      if (!schedule || !version) continue;
      const sources = [...predictor.prepare(version).plan.lookups, ...(where?.lookups ?? [])].map(({ from }) => from);
      if (sources.some((from) => 'kind' in from)) {
        observer.note(`A backtest has no feature tables, so it leaves out ${name}.`);
        continue;
      }
      for (const from of sources) if ('features' in from) this.features.keep(from);
      this.#entities.set(entity, new Set());
      this.#scheduled.push({ model, schedule, version, standing: new Map() });
    }
  }

  addEntities({ entity }: Stream, { entityIds }: Frame): void {
    const known = this.#entities.get(entity);
    if (known) for (const entityId of entityIds) known.add(entityId);
  }

  addRows(rows: Row[]): void {
    if (this.#scheduled.length > 0) for (const { windowEndMs } of rows) this.#windowEnds.add(windowEndMs);
  }

  /** Carries out the runs that are due at this watermark, and returns what their rules found. */
  async advance(watermarkMs: number): Promise<Detection[]> {
    const gracesMs = [...this.versions.project.views.values()].map(({ stream }) => stream.graceMs);
    const closedMs = watermarkMs - Math.max(0, ...gracesMs);
    const ends = [...this.#windowEnds].sort((a, b) => a - b);
    for (const endMs of ends) if (endMs <= closedMs) this.#windowEnds.delete(endMs);
    const found: Detection[][] = [];
    for (const one of this.#scheduled) {
      if (ends.length > 0) one.throughMs ??= ends[0] - 1;
      for (let next = 0; one.throughMs !== undefined; ) {
        while (ends[next] <= one.throughMs) next++;
        const dueMs = nextDueInStream(one.schedule, one.throughMs, Math.min(closedMs, ends[next] ?? closedMs));
        if (dueMs > closedMs) break;
        found.push(await this.#run(one, dueMs));
        one.throughMs = dueMs;
      }
    }
    return found.flat();
  }

  async #run({ model, version, standing }: Scheduled, dueMs: number): Promise<Detection[]> {
    const { project, observer, predictor } = this.versions;
    const inputs = new EntityInputs(model, this.features, { dueMs, isNow: false });
    const run = new VersionRun(predictor, version, inputs);
    const predictions: Prediction[] = [];
    const digests = new Map<string, number | undefined>();
    try {
      for (const some of chunksOf([...(this.#entities.get(model.entity) ?? [])].sort(compareIds), ENTITIES_AT_ONCE)) {
        const exclusions = await inputs.exclusionsOf(some);
        for (const [at, entityId] of some.entries()) if (exclusions[at]) digests.set(entityId, undefined);
        const eligible = some.filter((_, at) => !exclusions[at]);
        for (const [at, verdict] of (
          await run.evaluate(eligible, model.isIncremental ? standing : undefined)
        ).entries()) {
          if (verdict.kind !== 'unchanged')
            digests.set(eligible[at], verdict.kind === 'scored' ? verdict.digest : undefined);
          if (verdict.kind === 'scored') predictions.push(present(model, eligible[at], dueMs, verdict.result));
        }
      }
    } catch (error) {
      if (!(error instanceof ModelFailure)) throw error;
      observer.note(`The run of ${model.name} at ${isoTime(dueMs)} failed: ${error.message}.`);
      return [];
    }
    for (const [entityId, digest] of digests) {
      if (digest === undefined) standing.delete(entityId);
      else standing.set(entityId, digest);
    }
    observer.predictions(model.entity, predictions);
    const attributesOf = await this.features.attributes(model.entity);
    return rulesOfRuns(project, model.name).flatMap((rule) => runDetections(rule, predictions, attributesOf));
  }
}

function present({ name, entity }: EntityModel, entityId: string, dueMs: number, result: Result): Prediction {
  return {
    prediction_id: stableId(name, dueMs, entityId),
    model_id: name,
    entity: entity.name,
    entity_id: entityId,
    time: isoTime(dueMs),
    prediction: numberOf(result.outcome),
    ...detailsOf(result, dueMs),
    predicted_at: isoTime(dueMs),
  };
}
