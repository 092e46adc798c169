import type { Manifest } from '@portent/contracts';
import { messageOf, PortentError, quote } from '@portent/errors';
import { isNull, type Value } from '@portent/expressions';
import { IdentityHash } from '@portent/hashing';
import { ModelFailure } from '@portent/inference';
import { usualValues } from '../rows/factors.ts';
import type { Gathered, RowPredictor, Runnable } from '../rows/predictor.ts';
import type { Result } from '../rows/results.ts';
import type { EntityInputs } from './entity-inputs.ts';

/** Why an entity that a model is meant for has no prediction. */
export type Gap = 'no_features' | 'missing_input' | 'unfit_input' | 'model_error';

/** A version's result for one entity. */
export type Verdict =
  | { kind: 'unchanged' }
  | { kind: 'scored'; result: Result; digest: number }
  | { kind: 'skipped'; reason: Gap; why: string };

const hash = new IdentityHash();

/** One version in one run. */
export class VersionRun {
  #usual: Promise<Map<string, Value>> | undefined;

  /** `sample` gives entities to take usual values from. Without it, there are no leading factors. */
  constructor(
    readonly predictor: RowPredictor,
    readonly stored: Runnable,
    readonly inputs: EntityInputs,
    readonly sample?: () => Promise<string[]>,
  ) {}

  /**
   * An entity is unchanged if `standing` has the digest of its inputs and of `salt`. One entity's bad input costs only
   * itself, but an output of no use from whole inputs fails the run.
   */
  evaluate(entityIds: string[], standing?: ReadonlyMap<string, number>, salt = ''): Promise<Verdict[]> {
    return this.#evaluate(entityIds, standing, salt).catch((error) => {
      const isOwn =
        error instanceof ModelFailure ||
        (error instanceof PortentError && ['invalid', 'conflict'].includes(error.kind));
      throw isOwn ? new ModelFailure(`version ${this.stored.version} failed: ${messageOf(error)}`) : error;
    });
  }

  async #evaluate(
    entityIds: string[],
    standing: ReadonlyMap<string, number> | undefined,
    salt: string,
  ): Promise<Verdict[]> {
    const { predictor, stored } = this;
    const gathered = await this.#gather(entityIds);
    const columnOf = (name: string) => gathered.values.get(name) as Value[];
    const taken = Object.values((stored.manifest as Manifest).inputs)
      .flat()
      .map(columnOf);
    const features = predictor
      .prepare(stored)
      .plan.inputs.flatMap((input) =>
        input.kind === 'feature' && 'features' in input.lookup.from ? [columnOf(input.name)] : [],
      );

    const verdicts = new Array<Verdict>(entityIds.length);
    const digests = entityIds.map((_, row) => {
      const { stale, missing } = gathered.marks[row];
      hash
        .reset()
        .add(stored.version)
        .add(salt)
        .add(gathered.cohorts[row] ?? '')
        .add(`${stale} ${missing}`);
      for (const column of taken) hash.add(column[row]);
      return hash.digest();
    });
    const changed = [...entityIds.keys()].filter((row) => {
      if (features.length > 0 && features.every((column) => isNull(column[row])))
        verdicts[row] = { kind: 'skipped', reason: 'no_features', why: 'none of its features has a value' };
      else if (standing?.get(entityIds[row]) === digests[row]) verdicts[row] = { kind: 'unchanged' };
      return !verdicts[row];
    });
    if (changed.length === 0) return verdicts;

    const results = await predictor.run(stored, gathered, changed, await this.#usualValues());
    for (const [at, row] of changed.entries()) {
      const { outcome } = results[at];
      if (typeof outcome === 'number') {
        verdicts[row] = { kind: 'scored', result: results[at], digest: digests[row] };
        continue;
      }
      const hasNull = taken.some((column) => isNull(column[row]));
      if (!hasNull && outcome.cause === 'output')
        throw new ModelFailure(`for ${quote(entityIds[row])}, ${outcome.error}`);
      const reason = hasNull ? 'missing_input' : outcome.cause === 'input' ? 'unfit_input' : 'model_error';
      const { stale, missing, defaulted } = gathered.marks[row];
      const empty = [...stale, ...missing].find((name) => !defaulted.includes(name));
      verdicts[row] = {
        kind: 'skipped',
        reason,
        why: hasNull ? `${empty} has no value, and no default` : outcome.error,
      };
    }
    return verdicts;
  }

  #gather(entityIds: string[]): Promise<Gathered> {
    const { predictor, stored, inputs } = this;
    const times = predictor.prepare(stored).plan.inputs.filter(({ type }) => type === 'time');
    return predictor.gather(
      stored,
      inputs.rowsOf(
        entityIds,
        times.map(({ name }) => name),
      ),
      inputs.finder,
    );
  }

  #usualValues(): Promise<Map<string, Value>> | undefined {
    const manifest = this.stored.manifest as Manifest;
    if (manifest.task !== 'classification') return undefined;
    this.#usual ??= this.sample?.().then(async (entityIds) =>
      usualValues(manifest, (await this.#gather(entityIds)).values),
    );
    return this.#usual;
  }
}
