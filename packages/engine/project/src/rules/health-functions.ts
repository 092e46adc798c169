import { type Call, FormulaError } from '@portent/expressions';
import { formatDuration } from '@portent/time';
import { fieldArgument, lookBackSpan } from '../streams/reading-scope.ts';
import type { Field, MeasuredField, ReadingInput, Stream } from '../streams/types.ts';

/** What rules can ask about the health of a stream's sensors and link. */
export function healthFunctions({ fields, measured, intervalMs }: Stream): Map<string, (call: Call) => ReadingInput> {
  /** The fields that the call names from argument `from` on. If it names none, every measured field that `fits`. */
  function watched(call: Call, from: number, what: string, fits: (field: Field & Partial<MeasuredField>) => boolean) {
    const candidates = [...measured, ...fields.slice(measured.length)];
    const named = call.args.slice(from).map((argument) => {
      const field = fieldArgument({ ...call, args: [argument] }, fields);
      if (fits(candidates[field])) return field;
      throw new FormulaError(`"${call.name}" takes ${what}, and "${fields[field].name}" is not one`, argument.at);
    });
    const all = named.length > 0 ? named : [...measured.keys()].filter((field) => fits(measured[field]));
    if (all.length === 0) throw new FormulaError(`"${call.name}" takes ${what}, and the stream has none`, call.at);
    return all;
  }

  const common = { kind: 'health', type: 'number' } as const;
  return new Map<string, (call: Call) => ReadingInput>([
    [
      'repeats',
      (call) => {
        const numbers = watched(call, 0, 'number fields', ({ type }) => type === 'number');
        return { ...common, check: 'repeats', fields: numbers, spanMs: 0, label: 'count of unchanged readings' };
      },
    ],
    [
      'out_of_range',
      (call) => {
        const spanMs = lookBackSpan(call.args[0], call, 'a duration, then any fields: out_of_range(1h)');
        const ranged = watched(call, 1, 'fields with a range', ({ range }) => range !== undefined);
        const label = `${formatDuration(spanMs)} count of out-of-range readings`;
        return { ...common, check: 'out_of_range', fields: ranged, spanMs, label };
      },
    ],
    [
      'missed',
      (call) => {
        const spanMs = lookBackSpan(call.args.length === 1 ? call.args[0] : undefined, call, 'a duration: missed(2h)');
        if (!intervalMs)
          throw new FormulaError(
            '"missed" needs to know when readings are due: give the stream an "interval"',
            call.at,
          );
        const label = `${formatDuration(spanMs)} count of missed readings`;
        return { ...common, check: 'missed', fields: [], spanMs, label };
      },
    ],
  ]);
}
