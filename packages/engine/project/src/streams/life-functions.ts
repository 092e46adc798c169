// Formula functions over an entity's life, which begins with its first reading and again after each repair.
import { type Call, FormulaError } from '@portent/expressions';
import { formatDuration } from '@portent/time';
import { fieldArgument, lookBackSpan } from './reading-scope.ts';
import type { Field, ReadingInput, Stream } from './types.ts';

export function lifeFunctions(fields: Field[]): Map<string, (call: Call) => ReadingInput> {
  const ofField = (statistic: 'ewma' | 'initial_mean', duration: string) => (call: Call) => {
    const field = fieldArgument(call, fields);
    const { name, unit } = fields[field];
    const usage = `a field and ${duration}: ${statistic}(${name}, 12h)`;
    const spanMs = lookBackSpan(call.args.length === 2 ? call.args[1] : undefined, call, usage);
    const label = `${formatDuration(spanMs)} ${statistic} of ${name}`;
    return { kind: 'life', statistic, field, spanMs, label, type: 'number', unit } as const;
  };
  function age(call: Call): ReadingInput {
    const [unit] = call.args;
    if (call.args.length !== 1 || unit.kind !== 'duration' || unit.durationMs <= 0)
      throw new FormulaError('"age" takes the unit to count in: age(1h) or age(1d)', call.at);
    return { kind: 'life', statistic: 'age', spanMs: unit.durationMs, label: 'age', type: 'number' };
  }
  return new Map([
    ['age', age],
    ['ewma', ofField('ewma', 'a half-life')],
    ['initial_mean', ofField('initial_mean', 'a duration')],
  ]);
}

/** The names of the stream's calculated fields that call such a function. */
export function lifeFieldsOf({ calculated, measured, fields }: Stream): string[] {
  return calculated.flatMap(({ inputs }, at) =>
    inputs.some(({ kind }) => kind === 'life') ? [fields[measured.length + at].name] : [],
  );
}
