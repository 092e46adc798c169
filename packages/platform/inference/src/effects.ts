import { chunksOf } from '@portent/collections';
import type { Value } from '@portent/expressions';
import pLimit from 'p-limit';
import type { RowModel } from './row-model.ts';

/** Bounds the made-up rows that are in memory at once. */
const CELLS_AT_ONCE = 250_000;

type Model = Pick<RowModel, 'features' | 'outputs' | 'toScore'>;
type Case = Record<'inputs' | 'usual', Value[]>;

/**
 * For each case, how much each feature makes its score differ from that of its usual values. An effect is the mean of two
 * trials: the row with only that feature made usual, and the usual row with only that feature taken from the row.
 * The second finds causes that hide each other when the score is saturated. NaN where the model gives no number.
 */
export async function effectsOf(model: Model, cases: Case[]): Promise<number[][]> {
  const width = model.features.length;
  const size = Math.ceil(CELLS_AT_ONCE / (2 * width * (width + 1)));
  // The next part's trials are made while the model's process works.
  return (await pLimit(2).map(chunksOf(cases, size), (part) => tryOut(model, part))).flat();
}

async function tryOut(model: Model, cases: Case[]): Promise<number[][]> {
  const columns = [...model.features.keys()];
  const unusual = cases.map(({ inputs, usual }) => columns.filter((column) => inputs[column] !== usual[column]));
  const trials: Value[][] = [];
  for (const [index, { inputs, usual }] of cases.entries()) {
    trials.push(inputs, usual);
    for (const column of unusual[index]) trials.push(replaced(inputs, column, usual), replaced(usual, column, inputs));
  }
  const scores = (await model.outputs(trials)).map((output) => model.toScore(output));
  let at = 0;
  return unusual.map((tried) => {
    const [own, usual] = [scores[at++], scores[at++]];
    const effects = columns.map(() => 0);
    for (const column of tried) effects[column] = (own - scores[at++] + scores[at++] - usual) / 2;
    return effects;
  });
}

/** Several times quicker than `with`. */
function replaced(row: Value[], column: number, from: Value[]): Value[] {
  const copy = row.slice();
  copy[column] = from[column];
  return copy;
}
