import { groupBy } from '@portent/collections';
import { type Manifest, type ModelVersion, namesInputs, toEntityId } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { isNull, type Type, type Value } from '@portent/expressions';
import type { ModelPool, RowModel } from '@portent/inference';
import { cohortIn, type InputPlan, type Project, planOf, roleOf } from '@portent/project';
import { factorsOf, usualValues } from './factors.ts';
import { type FeatureFinder, gatherInputs, type Inputs } from './inputs.ts';
import { capOf, qualifierOf } from './qualifiers.ts';
import type { Result } from './results.ts';
import { type Rows, readFirst } from './rows.ts';

export type Runnable = Pick<ModelVersion, 'model_id' | 'version' | 'manifest' | 'signature'>;

/** A version's inputs for some rows. */
export interface Gathered extends Inputs {
  /** Each row's cohort, for a version with models of cohorts. */
  cohorts: (string | null)[];
}

interface Prepared {
  plan: InputPlan;
  /** The inputs that the model takes as text. */
  texts: Set<string>;
  qualify: ReturnType<typeof qualifierOf>;
  cap: ReturnType<typeof capOf>;
}

/** Runs versions whose manifests name their inputs, on rows. Requests, events, runs and backtests all come here. */
export class RowPredictor {
  readonly #prepared = new WeakMap<Runnable, Prepared>();

  constructor(
    readonly project: Project,
    readonly pool: ModelPool,
  ) {}

  /** Refuses a version that the project does not fit. */
  prepare(stored: Runnable): Prepared {
    const known = this.#prepared.get(stored);
    if (known) return known;
    const { model_id, version, manifest, signature } = stored;
    if (!namesInputs(manifest))
      throw new PortentError('conflict', `Version ${version} of ${model_id} has no manifest that names its inputs.`);
    const plan = planOf(manifest, `The manifest of version ${version} of ${model_id}`, roleOf(this.project, model_id));
    const texts = new Set(
      signature.inputs.flatMap(({ name, type }) => (type === 'string' ? manifest.inputs[name] : [])),
    );
    const prepared = { plan, texts, qualify: qualifierOf(manifest), cap: capOf(manifest) };
    this.#prepared.set(stored, prepared);
    return prepared;
  }

  async predict(
    stored: Runnable,
    rows: Rows,
    finder: FeatureFinder,
    { withFactors = false } = {},
  ): Promise<Gathered & { results: Result[] }> {
    const gathered = await this.gather(stored, rows, finder);
    const usual = withFactors ? usualValues(stored.manifest as Manifest, gathered.values) : undefined;
    return { ...gathered, results: await this.run(stored, gathered, [...gathered.marks.keys()], usual) };
  }

  /** Fails unless every row gets a prediction. */
  async mustPredict(stored: Runnable, rows: Rows, finder: FeatureFinder): Promise<number[]> {
    return (await this.predict(stored, rows, finder)).results.map(({ outcome }) => {
      if (typeof outcome !== 'number') throw new PortentError('invalid', `In a row, ${outcome.error}`);
      return outcome;
    });
  }

  async gather(stored: Runnable, rows: Rows, finder: FeatureFinder): Promise<Gathered> {
    const { plan, texts } = this.prepare(stored);
    const [inputs, cohorts] = await Promise.all([
      gatherInputs(plan, texts, rows, finder),
      (stored.manifest as Manifest).cohorts ? cohortsOf(plan, rows, finder) : [],
    ]);
    return { ...inputs, degraded: inputs.degraded || !cohorts, cohorts: cohorts ?? [] };
  }

  /** A result for each of these rows. With `usual` values, a classification's has its leading factors. */
  async run(
    stored: Runnable,
    { values, marks, cohorts }: Gathered,
    rows: number[],
    usual?: ReadonlyMap<string, Value>,
  ): Promise<Result[]> {
    const { plan, texts, qualify, cap } = this.prepare(stored);
    const { model_id, version, manifest } = stored;
    const results = new Array<Result>(rows.length);
    const runnable = [...rows.keys()].filter((at) => {
      const { stale, missing, defaulted } = marks[rows[at]];
      const empty = plan.needsAll ? [...stale, ...missing].find((name) => !defaulted.includes(name)) : undefined;
      if (empty === undefined) return true;
      results[at] = {
        version,
        marks: marks[rows[at]],
        outcome: { error: `the entity has no value of ${empty}, now or earlier` },
      };
      return false;
    });
    if (runnable.length === 0) return results;

    await this.pool.use(model_id, version, async ({ rowModels }) => {
      const modelOf = (at: number) => (rowModels?.cohorts.get(cohorts[rows[at]] ?? '') ?? rowModels?.fleet) as RowModel;
      for (const [model, places] of groupBy(runnable, modelOf)) {
        const columns = model.features.map((feature) => values.get(feature) as Value[]);
        const inputs = places.map((at) => columns.map((column) => column[rows[at]]));
        const [own, ...ends] = await Promise.all([model, ...model.ends].map((each) => each.predict(inputs)));
        for (const [index, at] of places.entries()) {
          const bounds = ends.map((end) => end[index]);
          const outcome =
            (typeof own[index] === 'number' && bounds.find((end) => typeof end !== 'number')) || own[index];
          const qualifiers = typeof outcome === 'number' ? qualify(outcome, bounds as number[]) : undefined;
          const capped = typeof outcome === 'number' ? cap(outcome) : outcome;
          results[at] = { version, outcome: capped, marks: marks[rows[at]], qualifiers };
        }
        if (!usual || manifest?.task !== 'classification') continue;
        const answered = [...places.keys()].filter((index) => results[places[index]].qualifiers);
        const types = new Map(plan.inputs.map(({ name, type }) => [name, texts.has(name) ? 'string' : type]));
        const factors = await factorsOf(
          model,
          answered.map((index) => inputs[index]),
          usual,
          (name) => types.get(name) as Type,
        );
        for (const [at, index] of answered.entries())
          Object.assign(results[places[index]].qualifiers as object, { factors: factors[at] });
      }
    });
    return results;
  }
}

/** Returns undefined if the store does not answer. */
async function cohortsOf(
  { subject }: InputPlan,
  rows: Rows,
  finder: FeatureFinder,
): Promise<(string | null)[] | undefined> {
  const ids = subject && readFirst(rows, subject.keys, 'string');
  if (!subject || !ids) return [];
  const attributesOf = await finder.attributes(subject.kind);
  return attributesOf && ids.map((id) => (isNull(id) ? null : cohortIn(subject.kind, attributesOf(toEntityId(id)))));
}
