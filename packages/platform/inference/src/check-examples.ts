import { groupBy } from '@portent/collections';
import type { Examples } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import { toValue, type Value } from '@portent/expressions';
import type { LoadedVersion } from './loaded-version.ts';
import { isClose } from './tensors.ts';

/** Models are mostly trained in double precision and run in single. */
const TOLERANCE = 1e-4;
const MAX_LISTED = 5;

/** Refuses a version that does not give the results of its examples. */
export async function checkExamples(version: LoadedVersion, { rows }: Examples, fileName: string): Promise<void> {
  const cases = rows.map((row, index) => ({ ...row, number: index + 1 }));
  const misses = new Map<number, string>();
  for (const [model, some] of groupBy(cases, ({ cohort }) => version.modelFor(cohort))) {
    const outputs = await model.outputs(
      some.map(({ inputs, number }) => inColumnOrder(inputs, version.features, `${fileName}, row ${number}`)),
    );
    for (const [at, example] of some.entries()) {
      const got = { output: outputs[at], score: model.toScore(outputs[at]) };
      const wrong = (['output', 'score'] as const).find(
        (key) => !isClose(example[key] ?? got[key], got[key], TOLERANCE),
      );
      const place = `row ${example.number} (${model.session.name})`;
      if (wrong)
        misses.set(
          example.number,
          `${place}: expected the ${wrong} ${short(example[wrong])}, got ${short(got[wrong])}`,
        );
      else if (!model.isInRange(got.score))
        misses.set(example.number, `${place}: its score ${short(got.score)} is not in [0, 1]`);
    }
  }
  if (misses.size === 0) return;
  const listed = [...misses].sort(([a], [b]) => a - b).slice(0, MAX_LISTED);
  throw new PortentError(
    'invalid',
    [
      `The model does not reproduce ${misses.size} of the ${rows.length} examples in ${fileName}:`,
      ...listed.map(([, line]) => `  ${line}`),
      'Check the order of the features under "inputs", the "output" section, and the conversion to ONNX.',
    ].join('\n'),
  );
}

function inColumnOrder(inputs: Examples['rows'][number]['inputs'], features: string[], place: string): Value[] {
  const stranger = Object.keys(inputs).find((name) => !features.includes(name));
  if (stranger !== undefined)
    throw new PortentError(
      'invalid',
      `${place}: the model takes no ${quote(stranger)}. ${suggest(stranger, features)}`,
    );
  return features.map((feature) => {
    if (Object.hasOwn(inputs, feature)) return toValue(inputs[feature]);
    throw new PortentError('invalid', `${place}: add the input ${quote(feature)}.`);
  });
}

function short(value: number | undefined): number {
  return Number(value?.toPrecision(7));
}
