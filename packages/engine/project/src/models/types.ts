import type {
  CanaryLimits,
  DriftLimits,
  LeapLimits,
  ModelSettings,
  ModelTypeName,
  RetrainSection,
  ShadowLimits,
} from '@portent/contracts';
import type { Formula } from '@portent/expressions';
import type { RowInput, View } from '../features/types.ts';
import type { InputPlan } from '../manifests/types.ts';
import type { EntityKind, ReadingInput, Stream } from '../streams/types.ts';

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
  /** The plan of the `where` condition, which is its last input. */
  where?: InputPlan;
  isIncremental: boolean;
  retries: number;
  canary: CanaryLimits;
}

/** A baseline's settings, checked against its view. */
export interface BaselinePlan {
  /** The features that it reads, context among them. */
  features: string[];
  /** Places in `features`. */
  context?: number[];
  /** For each of `features`: 1 if only a rise is a fault, -1 if only a fall is, and 0 if both are. */
  directions?: number[];
  off?: Formula<RowInput>;
  mode?: Formula<RowInput>;
}

/** An anomaly model, which scores the rows of a view. */
export interface Model<Type extends ModelTypeName = ModelTypeName> {
  name: string;
  type: Type;
  settings: ModelSettings<Type>;
  view: View;
  schedule?: Schedule;
  /** Path of the manifest to release while the registry has no version. */
  initial?: string;
  minCompleteness: number;
  /** The features that a built-in model reads. Without them, all that are not text. */
  inputs?: string[];
  where?: Formula<RowInput>;
  /** For a baseline. */
  baseline?: BaselinePlan;
  retries: number;
  /** The fallback rules by name, which stand in for the model while its scores are missing. */
  fallback: Map<string, Formula<RowInput>>;
  leap: LeapLimits;
  canary: CanaryLimits;
  shadow: ShadowLimits;
  drift: DriftLimits;
  retrain?: Omit<RetrainSection, 'schedule'> & { schedule?: Schedule };
}
