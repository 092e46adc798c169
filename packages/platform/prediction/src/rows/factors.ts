// Which inputs lead a classifier to its probability.
import type { Factor, Manifest, Scalar } from '@portent/contracts';
import { fromValue, isNull, type Type, toValue, type Value } from '@portent/expressions';
import { effectsOf, isOrdinaryFailure, type RowModel } from '@portent/inference';

const MAX_FACTORS = 5;
/** Less is the rounding of single precision. */
const MIN_EFFECT = 1e-6;

/**
 * The usual value of each input: the manifest's, or else the median number or most common text of `values`, or else
 * null.
 */
export function usualValues(
  { inputs, usual = {} }: Manifest,
  values: ReadonlyMap<string, Value[]>,
): Map<string, Value> {
  const typical = (name: string) => typicalOf((values.get(name) ?? []).filter((value) => !isNull(value)));
  return new Map(
    Object.values(inputs)
      .flat()
      .map((name) => [name, Object.hasOwn(usual, name) ? toValue(usual[name]) : typical(name)]),
  );
}

/** Returns one of the values itself, because a code halfway between two codes may mean nothing to the model. */
function typicalOf(values: Value[]): Value {
  if (typeof values[0] !== 'string')
    return Float64Array.from(values as number[]).sort()[values.length >> 1] ?? Number.NaN;
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}

export async function factorsOf(
  model: RowModel,
  rows: Value[][],
  usualOf: ReadonlyMap<string, Value>,
  typeOf: (input: string) => Type,
): Promise<Factor[][]> {
  const { features } = model;
  const usual = features.map((feature) => usualOf.get(feature) ?? Number.NaN);
  const cases = rows.map((inputs) => ({
    inputs,
    usual: usual.map((value, at) => (isNull(value) ? inputs[at] : value)),
  }));
  // The trials are made up, so a model that refuses them has not failed its rows.
  const effects = await effectsOf(model, cases).catch((error) =>
    isOrdinaryFailure(error) ? [] : Promise.reject(error),
  );
  return rows.map((inputs, row) =>
    [...features.keys()]
      .filter((at) => Math.abs(effects[row]?.[at]) >= MIN_EFFECT)
      .sort((a, b) => Math.abs(effects[row][b]) - Math.abs(effects[row][a]))
      .slice(0, MAX_FACTORS)
      .map((at) => ({
        feature: features[at],
        value: fromValue(inputs[at], typeOf(features[at])),
        usual: fromValue(usual[at], typeOf(features[at])) as Scalar,
        effect: Number(effects[row][at].toPrecision(4)),
      })),
  );
}
