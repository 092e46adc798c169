import type { Attributes, Scalar, SourceSettings, ValueType } from '@portent/contracts';
import type { Formula, Type } from '@portent/expressions';

export interface EntityKind {
  name: string;
  unknown: 'register' | 'quarantine';
  /** The attribute that names an entity's cohort. */
  cohort?: string;
  /** The attribute that says where an entity is. */
  site?: string;
  attributes: Map<string, { type: ValueType; default?: Scalar }>;
  cohorts: Map<string, Attributes>;
}

export interface Field {
  name: string;
  /** The name, and for what is computed a digest of how. Values are stored under it, so two definitions never mix. */
  id: string;
  type: ValueType;
  unit?: string;
}

export interface MeasuredField extends Field {
  column: string;
  range?: [low: number, high: number];
}

export interface Stream {
  name: string;
  entity: EntityKind;
  key: string;
  /** `ARRIVAL_TIME` if the project names no column. */
  time: string;
  id?: string;
  /** Set if a message may carry one sensor: the columns of its name and its value. */
  tagValue?: { tag: string; value: string };
  /** Set if its source can tell that a device is offline: the column that says so. */
  offline?: string;
  timezone: string;
  intervalMs?: number;
  graceMs: number;
  /** Set if its devices report only changes, so that a value stands until the next, for at most `holdMs`. */
  isOnChange: boolean;
  holdMs?: number;
  maxAheadMs: number;
  maxBehindMs?: number;
  sources: SourceSettings;
  /** The shortest of its no-data rules. */
  noDataMs?: number;
  measured: MeasuredField[];
  /** Each field comes after the fields that it reads. The formulas that need no model come first. */
  calculated: (Formula<ReadingInput> | SoftSensor)[];
  /** The measured fields, then one for each of `calculated`. Every `field` number is an index into this. */
  fields: Field[];
}

/** A field that a model predicts from the recent values of others. */
export interface SoftSensor {
  model: string;
  /** The rows of the model's tensor. Its columns are `steps` moments, oldest first, that end `shiftMs` before the reading. */
  metrics: { field: number; shiftMs: number }[];
  steps: number;
  stepMs: number;
  gaps: 'hold' | 'interpolate' | 'nan';
  maxGapMs: number;
  where?: Formula<ReadingInput>;
  /** The sensor's inputs, in the same form as a formula's. */
  inputs: ReadingInput[];
}

export const LOOK_BACKS = ['mean', 'std', 'min', 'max', 'sum', 'count'] as const;

/** What a rule or calculated field can read. `label` is how a person would write it. */
export type ReadingInput = { label: string; type: Type; unit?: string } & (
  | { kind: 'field' | 'raw' | 'previous' | 'rate'; field: number }
  | { kind: 'look-back'; statistic: (typeof LOOK_BACKS)[number]; field: number; spanMs: number }
  | { kind: 'health'; check: 'repeats' | 'out_of_range' | 'missed'; fields: number[]; spanMs: number }
  | { kind: 'life'; statistic: 'ewma' | 'initial_mean'; field: number; spanMs: number }
  | { kind: 'life'; statistic: 'age'; spanMs: number }
  | { kind: 'attribute'; name: string }
  | { kind: 'time' }
);
