// What each model's alerts would have been at other thresholds. Models share one alert, so the alert policy is run again
// on all their scores. The scores wait on disk, and are replayed for one entity at a time.
import { basename } from 'node:path';
import { AlertCase, alertEventsOf } from '@portent/alert-policy';
import { type Attributes, DEFAULT_THRESHOLD, type ModelVerdict } from '@portent/contracts';
import type { EntityHistory } from '@portent/evaluation';
import { ExternalSort, type SortedRecord } from '@portent/files';
import { cohortIn, type EntityKind, type Model, type Project, roleOf } from '@portent/project';
import { loadModelFiles } from '@portent/project-files';
import { sensitivityLevels, ThresholdSweep, thresholdLevels } from '../evaluation/sweep.ts';

/** The cells of a verdict in the sort. */
const [MODEL, RUN, DUE, WINDOW_END, SCORE, FLAG, CELLS] = [0, 1, 2, 3, 4, 5, 6];

interface SweptModel {
  model: Model;
  sweep: ThresholdSweep;
  /** The setting does not reach these cohorts. */
  cohortsWithOwnThreshold: string[];
}

export class ModelSweeps {
  readonly #models: SweptModel[];
  /** By entity, and then by assessment. */
  readonly #sorter = new ExternalSort();
  readonly #cells = new Float64Array(CELLS);
  #assessments = 0;
  #sorted: Iterator<SortedRecord> | undefined;
  #next: IteratorResult<SortedRecord> | undefined;

  constructor(
    readonly project: Project,
    models: Model[],
    horizonMs: number,
  ) {
    this.#models = models.map((model) => sweptModel(project, model, horizonMs));
  }

  get sweeps(): ThresholdSweep[] {
    return this.#models.map(({ sweep }) => sweep);
  }

  /** Takes an entity's verdicts of runs that were due together. */
  record(entityNumber: number, verdicts: ModelVerdict[]): void {
    const payload = new Uint8Array(this.#cells.buffer);
    this.#assessments++;
    for (const { model: name, run, due_ms, window_end_ms, score, flag } of verdicts) {
      const model = this.#models.findIndex((one) => one.model.name === name);
      this.#cells.set([model, run, due_ms, window_end_ms, score, Number(flag)]);
      this.#sorter.add(entityNumber, this.#assessments, payload);
    }
  }

  /** Call once for each entity, in the order of their numbers, after the last `record`. */
  replay(entityNumber: number, kind: EntityKind, attributes: Attributes, history: EntityHistory): void {
    const cohort = cohortIn(kind, attributes);
    const trials = this.#models
      .filter(({ model }) => model.view.stream.entity === kind)
      .map(({ model, sweep, cohortsWithOwnThreshold }) => ({
        name: model.name,
        sweep,
        isFixed: cohort !== null && cohortsWithOwnThreshold.includes(cohort),
        cases: sweep.levels.map(() => new AlertCase(this.project, kind.name, history.entityId, attributes, 0)),
      }));
    for (const actual of this.#assessmentsOf(entityNumber)) {
      for (const { name, sweep, isFixed, cases } of trials) {
        for (const [at, subject] of cases.entries()) {
          const verdicts = actual.map((verdict) =>
            verdict.model !== name || isFixed
              ? verdict
              : { ...verdict, flag: verdict.score > sweep.levels[at].threshold },
          );
          const assessment = { entity: kind.name, entity_id: history.entityId, verdicts };
          for (const { applyTo } of alertEventsOf(this.project, [assessment])) applyTo(subject);
          subject.changes.length = 0;
        }
      }
    }
    for (const { name, sweep, cases } of trials) {
      const alerts = cases.map(({ spans }) => spans.filter((span) => span.name === name));
      sweep.add(history, alerts);
    }
  }

  close(): void {
    this.#sorter.close();
  }

  *#assessmentsOf(entityNumber: number): Generator<ModelVerdict[]> {
    this.#sorted ??= this.#sorter.sorted();
    this.#next ??= this.#sorted.next();
    let verdicts: ModelVerdict[] = [];
    while (!this.#next.done && this.#next.value.key === entityNumber) {
      const { tieKey, cells, payloadAt: at } = this.#next.value;
      verdicts.push({
        model: this.#models[cells[at + MODEL]].model.name,
        run: cells[at + RUN],
        due_ms: cells[at + DUE],
        window_end_ms: cells[at + WINDOW_END],
        score: cells[at + SCORE],
        flag: cells[at + FLAG] === 1,
        contributors: [],
      });
      this.#next = this.#sorted.next();
      if (!this.#next.done && this.#next.value.tieKey === tieKey) continue;
      yield verdicts;
      verdicts = [];
    }
  }
}

function sweptModel(project: Project, model: Model, horizonMs: number): SweptModel {
  const { name } = model;
  if (model.type === 'baseline') {
    const levels = sensitivityLevels((model as Model<'baseline'>).settings.sensitivity ?? 1, 'sensitivity:');
    const sweep = new ThresholdSweep(name, `under models.${name} in the project file`, levels, horizonMs);
    return { model, sweep, cohortsWithOwnThreshold: [] };
  }
  const path = model.initial as string;
  const { manifest } = loadModelFiles(path, roleOf(project, name));
  const cohorts = Object.entries(manifest?.cohorts ?? {});
  const own = cohorts.flatMap(([cohort, { threshold }]) => (threshold === undefined ? [] : [cohort]));
  const where = `in its manifest, ${basename(path)}${own.length > 0 ? '; cohorts with their own threshold keep it' : ''}`;
  const key = /\.json$/i.test(path) ? '"threshold":' : 'threshold:';
  const levels = thresholdLevels(manifest?.threshold ?? DEFAULT_THRESHOLD, key);
  return { model, sweep: new ThresholdSweep(name, where, levels, horizonMs), cohortsWithOwnThreshold: own };
}
