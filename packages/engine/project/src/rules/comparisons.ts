import { type Comparison, check, comparisonsIn, type Formula } from '@portent/expressions';
import type { ReadingInput } from '../streams/types.ts';
import { ruleScope } from './rules.ts';
import type { ConditionRule } from './types.ts';

const MIRRORED = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;
/** Ranks each kind of input by how likely it is to be the watched value, and not the limit. */
const CLOSENESS = { field: 3, raw: 3, rate: 3, health: 3, previous: 2, 'look-back': 2, life: 2, attribute: 1, time: 1 };

/** A rule's comparisons, each with the watched value on the left. Comparisons of direct readings come first. */
export function comparisonsOf({ when, stream }: ConditionRule): Comparison<Formula<ReadingInput>>[] {
  const scope = ruleScope(stream);
  const closeness = ({ inputs }: Formula<ReadingInput>) => Math.max(0, ...inputs.map(({ kind }) => CLOSENESS[kind]));
  return comparisonsIn(when.text)
    .map(({ left, right, ...rest }) => ({ ...rest, left: check(left, scope), right: check(right, scope) }))
    .filter(({ left }) => left.type === 'number')
    .map(({ left, operator, right, isNegated }) =>
      closeness(right) > closeness(left)
        ? { left: right, operator: MIRRORED[operator], right: left, isNegated }
        : { left, operator, right, isNegated },
    )
    .sort((a, b) => closeness(b.left) - closeness(a.left));
}

/** The input of a formula that consists of nothing but that input. */
export function soleInput(formula: Formula<ReadingInput>): ReadingInput | undefined {
  const probe = () => 0;
  return formula.bind(() => probe) === probe ? formula.inputs[0] : undefined;
}
