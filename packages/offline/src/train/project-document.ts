// Adds a model of remaining life to a project file, and keeps the file's comments.
import { isAbsolute, relative, resolve } from 'node:path';
import type { Field, Project, Stream } from '@portent/project';
import { DAY_MS, inOwnUnit } from '@portent/time';
import { type Document, isMap, parseDocument, type YAMLMap } from 'yaml';
import type { Plan } from './plan.ts';

export const MODEL = 'remaining_life';
export const VIEW = 'remaining_life_inputs';
export const MODEL_FOLDER = `models/${MODEL}`;
const RULE = 'service_due';
/** As shares of the horizon: the remaining life under which the rule fires, and that over which it clears. */
const [FIRES, CLEARS] = [0.4, 0.7];
/** A retrained model may be this much worse on recorded failures, which is within the noise of training. */
const MAX_ACCURACY_DROP = 0.1;
const MAX_CANARY_ROWS = 200;

/** The names that new fields must avoid. Those of an earlier training are free, because it is replaced. */
export function takenNames({ views, tables }: Project, stream: Stream): Set<string> {
  const earlier = views.get(VIEW)?.features.map(({ name }) => name) ?? [];
  const features = [...views.values(), ...tables.values()].flatMap((part): Field[] => part.features);
  return new Set([...stream.fields, ...features].map(({ name }) => name).filter((name) => !earlier.includes(name)));
}

export class ProjectDocument {
  readonly #document: Document;

  constructor(readonly project: Project) {
    this.#document = parseDocument(project.text, { merge: true });
  }

  get text(): string {
    return this.#document.toString({ lineWidth: 0 });
  }

  addFeatures(stream: Stream, { features, window, horizon }: Plan): void {
    const calculated = this.#mapAt('streams', stream.name, 'calculated');
    for (const { name } of this.project.views.get(VIEW)?.features ?? []) calculated.delete(name);
    for (const { name, formula } of features) calculated.set(name, formula);
    calculated.commentBefore ??=
      " For each sensor: its level, how far that has moved in this life, and its trend. A recorded failure's end starts a new life.";
    const aggregate = Object.fromEntries(features.map(({ name }) => [name, `last(${name})`]));
    const view = { stream: stream.name, window, ttl: horizon, aggregate };
    this.#add(
      'features',
      VIEW,
      view,
      'With this ttl, a machine that goes quiet keeps its last prediction for one horizon.',
    );
  }

  /** A model or rule that the project has already keeps its settings. */
  addModel({ entity }: Stream, { horizon, schedule }: Plan, entityCount: number): void {
    const initial = `${MODEL_FOLDER}/manifest.json`;
    const canary = {
      min_rows: Math.min(MAX_CANARY_ROWS, Math.ceil(entityCount / 4)),
      max_accuracy_drop: MAX_ACCURACY_DROP,
    };
    const { amount, unit } = inOwnUnit(horizon);
    const before = this.#document.toJS().models?.[MODEL];
    const model = { entity: entity.name, canary, ...before, schedule, initial };
    this.#add(
      'models',
      MODEL,
      model,
      `Predicts each ${entity.name}'s remaining life in the unit "${unit}", up to ${horizon}.`,
    );
    if (this.project.rules.has(RULE)) return;
    const [fires, clears] = [FIRES, CLEARS].map((share) => Number((share * amount).toPrecision(2)));
    const rule = {
      model: MODEL,
      when: `prediction < ${fires}`,
      clear: `prediction > ${clears}`,
      severity: 'HIGH',
      description: 'It is expected to fail soon',
    };
    this.#add(
      'rules',
      RULE,
      rule,
      `Set the limit to the notice that you need, in "${unit}". For a cautious one, compare "lower".`,
    );
  }

  /** A backfill can only count an age from the readings that are still stored. */
  keepReadingsFor(lifeMs: number): void {
    const { readings } = this.project.retention;
    if (this.#document.hasIn(['retention', 'readings']) || readings >= lifeMs) return;
    this.#add(
      'retention',
      'readings',
      `${Math.ceil(lifeMs / DAY_MS)}d`,
      'A backfill needs the readings of a whole life.',
    );
  }

  /** Makes the paths of the models' manifests valid in another folder. */
  moveManifests(from: string, to: string): void {
    for (const [name, model] of Object.entries<{ initial?: string } | null>(this.#document.toJS().models ?? {})) {
      if (!model?.initial || isAbsolute(model.initial)) continue;
      this.#mapAt('models', name).set('initial', relative(to, resolve(from, model.initial)).replaceAll('\\', '/'));
    }
  }

  #add(section: string, name: string, value: unknown, comment: string): void {
    const map = this.#mapAt(section);
    const key = Object.assign(this.#document.createNode(name), { commentBefore: ` ${comment}` });
    if (map.has(name)) map.set(name, this.#document.createNode(value));
    else map.add(this.#document.createPair(key, value));
  }

  /** Writes out a part that is missing, or that is only an alias or merged in. */
  #mapAt(...path: string[]): YAMLMap {
    const document = this.#document;
    let [map, values] = [document.contents as YAMLMap, document.toJS()];
    for (const key of path) {
      values = values?.[key];
      if (!isMap(map.get(key))) {
        map.delete(key);
        map.add(
          document.createPair(
            Object.assign(document.createNode(key), { spaceBefore: map === document.contents }),
            values ?? {},
          ),
        );
      }
      map = map.get(key) as YAMLMap;
      map.flow = false;
    }
    return map;
  }
}
