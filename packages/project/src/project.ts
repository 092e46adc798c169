// A project as the services use it: names resolved, formulas checked, durations in milliseconds.
import type {
  AlertPolicy,
  Attributes,
  CanaryLimits,
  DriftLimits,
  IcebergSettings,
  LeapLimits,
  Retention,
  RetrainSection,
  Scalar,
  Severity,
  ShadowLimits,
  ValueType,
} from '@portent/contracts';
import type { Formula, Type } from '@portent/expressions';
import type { InputPlan } from './input-plan.ts';
import type { Notifications } from './notifications.ts';

export interface Project {
  name: string;
  /** The file as it was written, without the values of its variables. */
  text: string;
  entities: Map<string, EntityKind>;
  streams: Map<string, Stream>;
  views: Map<string, View>;
  tables: Map<string, Table>;
  labels: Map<string, Table>;
  rules: Map<string, Rule>;
  /** Those that score a view. */
  models: Map<string, Model>;
  onlineModels: Map<string, OnlineModel>;
  entityModels: Map<string, EntityModel>;
  alerts: AlertPolicy;
  notifications: Notifications;
  /** Is told what came of the runs of `entityModels`. */
  summaryWebhook?: string;
  iceberg: IcebergSettings;
  retention: Retention;
}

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
  time: string;
  id?: string;
  timezone: string;
  intervalMs?: number;
  graceMs: number;
  holdMs?: number;
  maxAheadMs: number;
  maxBehindMs?: number;
  /** More than one session share the subscription. */
  mqtt?: { topic: string; sessions: number };
  /** The shortest of its no-data rules. */
  noDataMs?: number;
  measured: MeasuredField[];
  /** Each comes after those that it reads. The formulas that need no model come first. */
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
  /** All that it reads, as a formula has them. */
  inputs: ReadingInput[];
}

export const LOOK_BACKS = ['mean', 'std', 'min', 'max', 'sum', 'count'] as const;

/** What a rule or calculated field can read. `label` is how a person would write it. */
export type ReadingInput = { label: string; type: Type; unit?: string } & (
  | { kind: 'field' | 'raw' | 'previous' | 'rate'; field: number }
  | { kind: 'look-back'; statistic: (typeof LOOK_BACKS)[number]; field: number; spanMs: number }
  | { kind: 'health'; check: 'repeats' | 'out_of_range' | 'missed'; fields: number[]; spanMs: number }
  | { kind: 'attribute'; name: string }
  | { kind: 'time' }
);

interface RuleBase {
  name: string;
  /** For a rule on a model's predictions, that model's `scored`. */
  stream: Stream;
  model?: string;
  severity: Severity;
  description?: string;
}

export interface ConditionRule extends RuleBase {
  when: Formula<ReadingInput>;
  /** The condition must hold for this many readings, and for this long, before the rule fires. */
  forReadings: number;
  forMs: number;
  /** Once it has fired, a reading is normal only where this holds too. */
  clear?: Formula<ReadingInput>;
  resolveAfterMs?: number;
}

/** Fires for an entity that has sent nothing for this long while others did. */
export interface NoDataRule extends RuleBase {
  when?: undefined;
  noDataMs: number;
}

export type Rule = ConditionRule | NoDataRule;

export const STATISTICS = ['count', 'sum', 'mean', 'std', 'min', 'max', 'first', 'last', 'slope', 'fraction'] as const;

export type Aggregate =
  | { statistic: 'readings' | 'flagged' }
  | { statistic: (typeof STATISTICS)[number]; field: number }
  | { statistic: 'percentile'; field: number; percent: number };

/** What a derived feature can read. */
export type RowInput =
  | { kind: 'feature'; index: number }
  | { kind: 'attribute'; name: string }
  | { kind: 'window_start' | 'window_end' | 'reading_count' | 'completeness' };

export interface Feature extends Field {
  /** The fields that it is made from. */
  sensors: string[];
}

export interface View {
  name: string;
  stream: Stream;
  windowMs: number;
  stepMs: number;
  ttlMs: number;
  aggregates: Aggregate[];
  derived: Formula<RowInput>[];
  /** One for each of `aggregates`, then one for each of `derived`. */
  features: Feature[];
}

/** Rows that are uploaded, each of one entity and one time: features, or labels. */
export interface Table {
  name: string;
  kind: 'table' | 'labels';
  /** The labels that operators' verdicts on alerts become. */
  isBuiltIn?: boolean;
  entity: EntityKind;
  key: string;
  /** Without it, a row's time is that of its upload. */
  time?: string;
  timezone: string;
  ttlMs: number;
  features: MeasuredField[];
}

export interface Schedule {
  text: string;
  /** The first due time that is later than `afterMs`. */
  next(afterMs: number): number;
}

/** A model without a view. It answers requests, and may also score a stream's events or predict a field. */
export interface OnlineModel {
  name: string;
  initial?: string;
  events?: {
    stream: Stream;
    where?: Formula<ReadingInput>;
    /** The stream with a last field `prediction`, as the model's rules see it. */
    scored: Stream;
  };
}

/** A classifier or a regression that predicts for every entity of a kind, in runs. It also answers requests. */
export interface EntityModel {
  name: string;
  initial?: string;
  entity: EntityKind;
  schedule?: Schedule;
  /** Its last input is the condition. */
  where?: InputPlan;
  isIncremental: boolean;
  retries: number;
  canary: CanaryLimits;
}

export interface Model {
  name: string;
  type: 'onnx' | 'baseline';
  view: View;
  schedule?: Schedule;
  /** Path of the manifest to release while the registry has no version. */
  initial?: string;
  minCompleteness: number;
  learnMs?: number;
  /** The features that a baseline watches. Without them, all that are not text. */
  inputs?: string[];
  where?: Formula<RowInput>;
  retries: number;
  /** By name, the conditions that stand in for it while its scores are missing. */
  fallback: Map<string, Formula<RowInput>>;
  leap: LeapLimits;
  canary: CanaryLimits;
  shadow: ShadowLimits;
  drift: DriftLimits;
  retrain?: Omit<RetrainSection, 'schedule'> & { schedule?: Schedule };
}
