import { suggest } from '@portent/errors';
import { type Call, type Expression, FormulaError, type Resolved, type Scope } from '@portent/expressions';
import { DAY_MS, formatDuration } from '@portent/time';
import { type EntityKind, type Field, LOOK_BACKS, type ReadingInput } from './types.ts';

const MAX_LOOK_BACK_MS = 366 * DAY_MS;
/** Only ingest and backfill know of repairs, so only calculated fields can call these. */
const LIFE_FUNCTIONS = ['age', 'ewma', 'initial_mean'];

/** The index of the field that a call names as its first argument. */
export function fieldArgument(call: Call, fields: Field[], { allowText = false } = {}): number {
  const argument: Expression | undefined = call.args[0];
  if (argument?.kind !== 'name') {
    const message = `"${call.name}" expects the name of a field; to use a formula, make it a calculated field`;
    throw new FormulaError(message, argument?.at ?? call.at);
  }
  const names = fields.map((field) => field.name);
  const index = names.indexOf(argument.name);
  if (index < 0)
    throw new FormulaError(`unknown field "${argument.name}". ${suggest(argument.name, names)}`, argument.at);
  if (fields[index].type === 'string' && !allowText) {
    throw new FormulaError(`"${call.name}" expects a number, but "${argument.name}" is text`, argument.at);
  }
  return index;
}

export function lookBackSpan(span: Expression | undefined, call: Call, usage: string): number {
  if (span?.kind !== 'duration') throw new FormulaError(`"${call.name}" takes ${usage}`, call.at);
  if (span.durationMs <= 0 || span.durationMs > MAX_LOOK_BACK_MS)
    throw new FormulaError('expected a look-back of 1ms to 366d', span.at);
  return span.durationMs;
}

/** What rules and calculated fields can refer to, with any `further` functions. */
export function readingScope(
  entity: EntityKind,
  fields: Field[],
  further = new Map<string, (call: Call) => ReadingInput>(),
): Scope<ReadingInput> {
  const resolved = (input: ReadingInput): Resolved<ReadingInput> => ({ type: input.type, input });
  const variables = new Map([['time', resolved({ kind: 'time', label: 'time', type: 'time' })]]);
  for (const [field, { name, type, unit }] of fields.entries()) {
    variables.set(name, resolved({ kind: 'field', field, label: name, type, unit }));
  }
  for (const [name, { type }] of entity.attributes) {
    const label = `${entity.name}.${name}`;
    variables.set(label, resolved({ kind: 'attribute', name, label, type }));
  }

  const functions = new Map<string, (call: Call) => Resolved<ReadingInput> | undefined>();
  for (const kind of ['raw', 'previous', 'rate'] as const) {
    functions.set(kind, (call) => {
      const field = fieldArgument(call, fields, { allowText: kind !== 'rate' });
      const { name, type, unit } = fields[field];
      if (call.args.length > 1) throw new FormulaError(`"${kind}" takes one field: ${kind}(${name})`, call.args[1].at);
      if (kind !== 'rate')
        return resolved({ kind, field, label: kind === 'raw' ? name : `previous ${name}`, type, unit });
      return resolved({ kind, field, label: `rate of ${name}`, type: 'number', unit: `${unit ?? ''}/min` });
    });
  }
  for (const statistic of LOOK_BACKS) {
    functions.set(statistic, (call) => {
      const span: Expression | undefined = call.args[1];
      const isPlainMaths = (statistic === 'min' || statistic === 'max') && span && span.kind !== 'duration';
      if (isPlainMaths) return undefined;
      const field = fieldArgument(call, fields, { allowText: statistic === 'count' });
      const { name, unit } = fields[field];
      const usage = `a field and a duration: ${statistic}(${name}, 1h)`;
      const spanMs = lookBackSpan(call.args.length > 2 ? undefined : span, call, usage);
      const label = `${formatDuration(spanMs)} ${statistic} of ${name}`;
      const input = { kind: 'look-back', statistic, field, spanMs, label, type: 'number' } as const;
      return resolved(statistic === 'count' ? input : { ...input, unit });
    });
  }
  for (const name of LIFE_FUNCTIONS) {
    functions.set(name, (call) => {
      throw new FormulaError(
        `"${name}" works in a stream's calculated fields. Make one, and use its name here`,
        call.at,
      );
    });
  }
  for (const [name, inputOf] of further) functions.set(name, (call) => resolved(inputOf(call)));
  return { variables, functions };
}
