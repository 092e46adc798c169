import type { Contribution } from '@portent/contracts';
import { effectsOf, type RowModel } from '@portent/inference';

const MAX_CONTRIBUTORS = 5;

/** The features that raise each row's score above that of its usual values, each with its share of the rise. */
export async function contributorsOf(
  model: Pick<RowModel, 'features' | 'outputs' | 'toScore'>,
  cases: { inputs: number[]; usual: number[] }[],
): Promise<Contribution[][]> {
  return (await effectsOf(model, cases)).map((ofCase, index) => {
    const { inputs, usual } = cases[index];
    const effects = model.features
      .map((feature, column) => ({ feature, share: ofCase[column], value: inputs[column], usual: usual[column] }))
      .filter(({ share }) => share > 0)
      .sort((a, b) => b.share - a.share);
    const total = effects.reduce((sum, { share }) => sum + share, 0);
    return effects.slice(0, MAX_CONTRIBUTORS).map((effect) => ({ ...effect, share: effect.share / total }));
  });
}
