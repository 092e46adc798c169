import type { Formula } from '@portent/expressions';
import type { EntityKind, Field, MeasuredField, Stream } from '../streams/types.ts';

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
  /** The column of times. Without it, a row's time is the time of its upload. */
  time?: string;
  timezone: string;
  ttlMs: number;
  features: MeasuredField[];
}
