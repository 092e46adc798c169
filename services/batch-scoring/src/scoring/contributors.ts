import type { Contribution } from '@portent/contracts';
import type { RowModel } from '@portent/inference';

const MAX_CONTRIBUTORS = 5;

/**
 * Which features make each row's score differ from that of its usual values. A feature's effect is the mean of two
 * trials: the row with only that feature made usual, and the usual row with only that feature taken from the row.
 * The second finds causes that hide each other when the score is saturated.
 */
export async function contributorsOf(
  model: Pick<RowModel, 'features' | 'outputs' | 'toScore'>,
  cases: { inputs: number[]; usual: number[] }[],
): Promise<Contribution[][]> {
  const { features } = model;
  const trials = cases.flatMap(({ inputs, usual }) => [
    inputs,
    usual,
    ...features.flatMap((_, column) => [inputs.with(column, usual[column]), usual.with(column, inputs[column])]),
  ]);
  // These rows are made up, so a model that fails on one has not failed the run.
  const scores = (await model.outputs(trials)).map((output) => model.toScore(output));

  return cases.map(({ inputs, usual }, index) => {
    const at = index * (2 + 2 * features.length);
    const effects = features
      .map((feature, column) => {
        const effect = scores[at] - scores[at + 2 + 2 * column] + scores[at + 3 + 2 * column] - scores[at + 1];
        return { feature, share: effect, value: inputs[column], usual: usual[column] };
      })
      .filter(({ share }) => share > 0)
      .sort((a, b) => b.share - a.share);
    const total = effects.reduce((sum, { share }) => sum + share, 0);
    return effects.slice(0, MAX_CONTRIBUTORS).map((effect) => ({ ...effect, share: effect.share / total }));
  });
}
