import { type Manifest, type ModelVersion, toEntityId } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { isNull, type Value } from '@portent/expressions';
import { groupBy } from '@portent/frames';
import type { ModelPool, Outcome, RowModel } from '@portent/inference';
import { cohortIn, type InputPlan, namesInputs, type Project, planOf, roleOf } from '@portent/project';
import { type FeatureFinder, gatherInputs, type Inputs } from './inputs.ts';
import { type Rows, readFirst } from './rows.ts';

export type Runnable = Pick<ModelVersion, 'model_id' | 'version' | 'manifest' | 'signature'>;

export interface Predicted extends Inputs {
  outcomes: Outcome[];
}

/** Runs versions whose manifests name their inputs, on rows. Requests, events and backtests all come here. */
export class RowPredictor {
  readonly #prepared = new WeakMap<Runnable, { plan: InputPlan; texts: Set<string> }>();

  constructor(
    readonly project: Project,
    readonly pool: ModelPool,
  ) {}

  /** Refuses a version that the project does not fit. */
  prepare(stored: Runnable): { plan: InputPlan; texts: Set<string> } {
    const known = this.#prepared.get(stored);
    if (known) return known;
    const { model_id, version, manifest, signature } = stored;
    if (!namesInputs(manifest))
      throw new PortentError('conflict', `Version ${version} of ${model_id} has no manifest that names its inputs.`);
    const plan = planOf(manifest, `The manifest of version ${version} of ${model_id}`, roleOf(this.project, model_id));
    const texts = new Set(
      signature.inputs.flatMap(({ name, type }) => (type === 'string' ? manifest.inputs[name] : [])),
    );
    this.#prepared.set(stored, { plan, texts });
    return { plan, texts };
  }

  async predict(stored: Runnable, rows: Rows, finder: FeatureFinder): Promise<Predicted> {
    const { plan, texts } = this.prepare(stored);
    const [inputs, cohorts] = await Promise.all([
      gatherInputs(plan, texts, rows, finder),
      (stored.manifest as Manifest).cohorts ? cohortsOf(plan, rows, finder) : [],
    ]);
    const outcomes = new Array<Outcome>(rows.count);
    const places = [...outcomes.keys()].filter((row) => {
      const { stale, missing, defaulted } = inputs.marks[row];
      const empty = plan.needsAll ? [...stale, ...missing].find((name) => !defaulted.includes(name)) : undefined;
      if (empty !== undefined) outcomes[row] = { error: `the entity has no value of ${empty}, now or earlier` };
      return empty === undefined;
    });
    await this.pool.use(stored.model_id, stored.version, async ({ rowModels }) => {
      const modelOf = (row: number) => (rowModels?.cohorts.get(cohorts?.[row] ?? '') ?? rowModels?.fleet) as RowModel;
      for (const [model, some] of groupBy(places, modelOf)) {
        const columns = model.features.map((feature) => inputs.values.get(feature) as Value[]);
        const results = await model.predict(some.map((row) => columns.map((column) => column[row])));
        for (const [at, row] of some.entries()) outcomes[row] = results[at];
      }
    });
    return { ...inputs, degraded: inputs.degraded || !cohorts, outcomes };
  }

  /** Fails unless every row gets a prediction. */
  async mustPredict(stored: Runnable, rows: Rows, finder: FeatureFinder): Promise<void> {
    const failed = (await this.predict(stored, rows, finder)).outcomes.find((outcome) => typeof outcome !== 'number');
    if (failed) throw new PortentError('invalid', `In a row, ${failed.error}`);
  }
}

/** Undefined where the store does not answer. */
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
