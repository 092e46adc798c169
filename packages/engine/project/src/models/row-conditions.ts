import type { Attributes } from '@portent/contracts';
import { type Evaluator, type Formula, toValue, type Value } from '@portent/expressions';
import { startOf } from '../features/grid.ts';
import type { RowInput, View } from '../features/types.ts';
import { RETIRED } from '../streams/attributes.ts';
import type { Model } from './types.ts';

/** What a formula can read of a feature row. */
interface Row {
  entityId: string;
  windowEndMs: number;
  readingCount: number;
  completeness: number;
  values: Value[];
}

type AttributesOf = (entityId: string) => Attributes;

/** Returns the reader of inputs that `Formula.bind` takes. */
export function rowInputs(view: View, attributesOf: AttributesOf): (input: RowInput) => Evaluator<Row> {
  return (input) => {
    if (input.kind === 'feature') return (row) => row.values[input.index] ?? Number.NaN;
    if (input.kind === 'attribute') return (row) => toValue(attributesOf(row.entityId)[input.name]);
    if (input.kind === 'window_start') return (row) => startOf(view, row.windowEndMs);
    if (input.kind === 'window_end') return (row) => row.windowEndMs;
    return input.kind === 'completeness' ? (row) => row.completeness : (row) => row.readingCount;
  };
}

/** The condition returns undefined where its value is unknown. */
export function rowCondition(
  view: View,
  formula: Formula<RowInput>,
  attributesOf: AttributesOf,
): (row: Row) => boolean | undefined {
  const evaluate = formula.bind(rowInputs(view, attributesOf));
  return (row) => {
    const value = evaluate(row);
    return Number.isNaN(value) ? undefined : value === 1;
  };
}

/** Why a model leaves out a row, if it does. Given only an id, it evaluates by attributes, with every feature null. */
export type Exclusion = (row: Row | string) => 'retired' | 'filtered' | 'off' | undefined;

export function exclusionOf({ view, where, baseline }: Model, attributesOf: AttributesOf): Exclusion {
  const holds = where && rowCondition(view, where, attributesOf);
  const isOff = baseline?.off && rowCondition(view, baseline.off, attributesOf);
  const blank = { windowEndMs: Number.NaN, readingCount: Number.NaN, completeness: Number.NaN, values: [] };
  return (row) => {
    if (attributesOf(typeof row === 'string' ? row : row.entityId)[RETIRED] === true) return 'retired';
    const known = typeof row === 'string' ? { entityId: row, ...blank } : row;
    if (holds && !holds(known)) return 'filtered';
    return isOff?.(known) ? 'off' : undefined;
  };
}
