import type { Value } from '@portent/expressions';
import type { RowModel } from './row-model.ts';

/** Bounds the made-up rows that are in memory at once. */
const CELLS_AT_ONCE = 1_000_000;

/**
 * For each case, how much each feature makes its score differ from that of its usual values. An effect is the mean of two
 * trials: the row with only that feature made usual, and the usual row with only that feature taken from the row.
 * The second finds causes that hide each other when the score is saturated. NaN where the model gives no number.
 */
export async function effectsOf(
  model: Pick<RowModel, 'features' | 'outputs' | 'toScore'>,
  cases: { inputs: Value[]; usual: Value[] }[],
): Promise<number[][]> {
  const columns = [...model.features.keys()];
  const size = Math.ceil(CELLS_AT_ONCE / (2 * columns.length * (columns.length + 1)));
  const effects: number[][] = [];
  for (let from = 0; from < cases.length; from += size) {
    const some = cases
      .slice(from, from + size)
      .map((one) => ({ ...one, unusual: columns.filter((column) => one.inputs[column] !== one.usual[column]) }));
    const trials = some.flatMap(({ inputs, usual, unusual }) => [
      inputs,
      usual,
      ...unusual.flatMap((column) => [inputs.with(column, usual[column]), usual.with(column, inputs[column])]),
    ]);
    const scores = (await model.outputs(trials)).map((output) => model.toScore(output));
    let at = 0;
    for (const { unusual } of some) {
      const [own, usual] = [scores[at++], scores[at++]];
      const ofCase = columns.map(() => 0);
      for (const column of unusual) ofCase[column] = (own - scores[at++] + scores[at++] - usual) / 2;
      effects.push(ofCase);
    }
  }
  return effects;
}
