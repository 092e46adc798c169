import type { Detection } from '@portent/contracts';
import { fromValue } from '@portent/expressions';
import type { ConditionRule, ReadingInput } from '@portent/project';
import type { ReadingCursor } from './state/reading-cursor.ts';

/** A usual value is a running mean that forgets over about this many readings, and is given from `MIN_READINGS` on. */
const USUAL_READINGS = 1000;
const MIN_READINGS = 5;

/** The values that a rule reports when it fires. */
export interface Evidence {
  /** Call this for each reading on which the rule's condition is false. */
  learn(): void;
  findings(): Pick<Detection, 'evidence' | 'culprits'>;
}

/** For each of the rule's sensors, an entity remembers how many readings it has learned from, and their mean. */
export function bindEvidence(rule: ConditionRule, cursor: ReadingCursor): Evidence {
  const sensors = sensorsOf(rule);
  const usuals = sensors.map((field) => ({
    field,
    place: cursor.memory.declare(`usual ${rule.name} ${rule.stream.fields[field].id}`, [0, 0]),
    read: cursor.bindInput(inputOf(rule, field, 'field')),
  }));
  const inputs = shownInputs(rule, sensors).map((input) => ({
    input,
    read: cursor.bindInput(input),
    place: usuals.find(({ field }) => isValueOf(input, field))?.place,
    blame: input.kind === 'health' ? cursor.bindCulprits(input) : () => [],
  }));

  function usualAt(place: number | undefined): number {
    const { numbers } = cursor.memory;
    const isKnown = place !== undefined && numbers[cursor.start + place] >= MIN_READINGS;
    return isKnown ? numbers[cursor.start + place + 1] : Number.NaN;
  }

  return {
    learn() {
      const { numbers } = cursor.memory;
      for (const { place, read } of usuals) {
        const value = read() as number;
        if (Number.isNaN(value)) continue;
        const at = cursor.start + place;
        numbers[at] = Math.min(USUAL_READINGS, numbers[at] + 1);
        numbers[at + 1] += (value - numbers[at + 1]) / numbers[at];
      }
    },
    findings() {
      const culprits: string[] = [];
      const evidence = inputs.flatMap(({ input, read, place, blame }): Detection['evidence'] => {
        const [value, fields] = [fromValue(read(), input.type), blame()];
        culprits.push(...(input.kind === 'health' && input.check === 'missed' && value ? ['reading_count'] : fields));
        const label = fields.length > 0 ? `${input.label} of ${fields.join(' and ')}` : input.label;
        const usual = usualAt(place);
        const blamed = fields.slice(0, 1).map((name) => culpritOf(rule, cursor, name));
        return [{ label, value, unit: input.unit, ...(Number.isFinite(usual) && { usual }) }, ...blamed];
      });
      return culprits.length > 0 ? { evidence, culprits } : { evidence };
    },
  };
}

/** The number fields that a rule watches: its measured fields, or its calculated fields if it has no measured field. */
function sensorsOf({ when, stream }: ConditionRule): number[] {
  const read = when.inputs.flatMap((input) => ('field' in input && input.kind !== 'look-back' ? [input.field] : []));
  const numbers = [...new Set(read)].filter((field) => stream.fields[field].type === 'number');
  const measured = numbers.filter((field) => field < stream.measured.length);
  return measured.length > 0 ? measured : numbers;
}

function shownInputs(rule: ConditionRule, sensors: number[]): ReadingInput[] {
  const { inputs } = rule.when;
  const unseen = sensors.filter((field) => !inputs.some((input) => isValueOf(input, field)));
  const keyOf = (input: ReadingInput) => (input.kind === 'health' ? `${input.label} ${input.fields}` : input.label);
  const all = [...inputs, ...unseen.map((field) => inputOf(rule, field, 'raw'))];
  return (
    [...new Map(all.map((input) => [keyOf(input), input])).values()]
      .filter(({ kind }) => kind !== 'time')
      // Measured values come before the look-backs that they were compared with.
      .sort((a, b) => Number(a.kind === 'look-back') - Number(b.kind === 'look-back'))
  );
}

function culpritOf({ stream }: ConditionRule, cursor: ReadingCursor, label: string): Detection['evidence'][number] {
  const field = stream.fields.findIndex(({ name }) => name === label);
  const { type, unit } = stream.fields[field];
  return { label, value: fromValue(cursor.raw(field), type), unit, range: stream.measured[field]?.range };
}

function inputOf({ stream }: ConditionRule, field: number, kind: 'field' | 'raw'): ReadingInput {
  const { name, type, unit } = stream.fields[field];
  return { kind, field, label: name, type, unit };
}

function isValueOf(input: ReadingInput, field: number): boolean {
  return (input.kind === 'field' || input.kind === 'raw') && input.field === field;
}
