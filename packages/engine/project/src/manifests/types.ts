import type { Formula, Type } from '@portent/expressions';
import type { Table, View } from '../features/types.ts';
import type { EntityKind } from '../streams/types.ts';

export interface FeatureLookup {
  from: View | Table | EntityKind;
  /** The first of these columns that the rows have names the entity; likewise the time, which is else now. */
  keys: string[];
  times: string[];
  gapMs: number;
  /** Where the rows have none of `keys`, this attribute of the plan's subject names the entity. */
  via?: string;
}

/** A formula reads inputs by their names. */
export type PlannedInput = { name: string; type: Type; fallback?: Formula<string> } & (
  | { kind: 'column'; isTyped: boolean }
  | { kind: 'feature'; lookup: FeatureLookup; feature: string; index: number; needsMean: boolean }
  | { kind: 'derived'; formula: Formula<string> }
);

export interface InputPlan {
  /** Each input comes after the inputs that its formulas read. */
  inputs: PlannedInput[];
  lookups: FeatureLookup[];
  /** The zone of times without an offset. */
  timezone: string;
  /** The model was never meant to see a null. */
  needsAll: boolean;
  /** Whom a row is about. Its cohort chooses among the version's files. */
  subject?: { kind: EntityKind; keys: string[] };
}
