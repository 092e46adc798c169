import type { Formula } from '@portent/expressions';
import type { EntityKind, Field, MeasuredField, Stream } from '../streams/types.ts';
import type { Grid } from './grid.ts';

export const STATISTICS = ['count', 'sum', 'mean', 'std', 'min', 'max', 'first', 'last', 'slope', 'fraction'] as const;

/** These also read the value that stands when a window starts. */
export const TIME_STATISTICS = ['time_mean', 'time_in', 'increase'] as const;

export type Aggregate =
  | { statistic: 'readings' | 'flagged' }
  | { statistic: (typeof STATISTICS)[number]; field: number }
  | { statistic: (typeof TIME_STATISTICS)[number]; field: number }
  | { statistic: 'percentile'; field: number; percent: number };

/** What a derived feature can read. */
export type RowInput =
  | { kind: 'feature'; index: number }
  | { kind: 'attribute'; name: string }
  | { kind: 'window_start' | 'window_end' | 'reading_count' | 'completeness' };

export interface Feature extends Field {
  /** The fields that it is made from. */
  sensors: string[];
  /** Absent for a derived feature. */
  statistic?: Aggregate['statistic'];
}

export interface View extends Grid {
  name: string;
  stream: Stream;
  /** How long before a window's start a reading can lie and still affect its row. */
  carryMs: number;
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
