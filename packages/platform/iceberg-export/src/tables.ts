// Columns have the API's names. Users' queries depend on them, so add columns but never change any.
import type { IcebergTable, Prediction, Score } from '@portent/contracts';
import type { Column, ColumnType, TableDefinition } from '@portent/iceberg';

export type Definition = TableDefinition & { name: IcebergTable['name'] };

const TEXTS = { list: 'string' } as const;

function columnsOf(types: Record<string, ColumnType>): Column[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

export const SCORES: Definition = {
  name: 'scores',
  dayOf: 'window_start',
  columns: columnsOf({
    score_id: 'string',
    run_id: 'string',
    entity: 'string',
    entity_id: 'string',
    cohort: 'string',
    window_start: 'timestamptz',
    window_end: 'timestamptz',
    model_id: 'string',
    model_version: 'int',
    granularity: 'string',
    anomaly_score: 'double',
    anomaly_flag: 'boolean',
    threshold_used: 'double',
    top_contributors: TEXTS,
    contributor_scores: { list: 'double' },
    completeness: 'double',
    deployment_mode: 'string',
    scored_at: 'timestamptz',
  } satisfies Record<keyof Score, ColumnType>),
};

export const PREDICTIONS: Definition = {
  name: 'predictions',
  dayOf: 'time',
  columns: columnsOf({
    prediction_id: 'string',
    run_id: 'string',
    model_id: 'string',
    model_version: 'int',
    entity: 'string',
    entity_id: 'string',
    time: 'timestamptz',
    prediction: 'double',
    band: 'string',
    factors: { list: { struct: columnsOf({ feature: 'string', value: 'string', usual: 'string', effect: 'double' }) } },
    lower: 'double',
    upper: 'double',
    level: 'double',
    horizon: 'string',
    horizon_end: 'timestamptz',
    stale: TEXTS,
    missing: TEXTS,
    defaulted: TEXTS,
    error: 'string',
    predicted_at: 'timestamptz',
  } satisfies Record<Exclude<keyof Prediction, 'remaining_life'>, ColumnType>),
};

export const EVENT_PREDICTIONS: Definition = {
  ...PREDICTIONS,
  name: 'event_predictions',
  columns: PREDICTIONS.columns.filter(({ name }) => name !== 'run_id' && name !== 'factors'),
};

/** A column has one type, and a factor's values may have any. */
export function predictionRow(prediction: Prediction): Record<string, unknown> {
  const factors = prediction.factors?.map(({ value, usual, ...factor }) => ({
    ...factor,
    value: value === null ? null : String(value),
    usual: String(usual),
  }));
  return factors ? { ...prediction, factors } : prediction;
}
