import { Band, type Prediction, type Run } from '@portent/contracts';
import { fetchAll, type Sql, type Transaction } from '@portent/database';
import { stableId } from '@portent/hashing';
import { detailsOf, numberOf, packDetails, type Result, unpackResult } from '@portent/prediction';
import type { EntityModel } from '@portent/project';
import type { RunRow } from '../runs/run-kind.ts';

const COLUMNS = {
  series: 'integer',
  run: 'bigint',
  entity_id: 'text',
  version: 'integer',
  prediction: 'float8',
  band: 'text',
  details: 'text',
} as const;

export interface PredictionRow {
  run: number;
  entity_id: string;
  version: number;
  prediction: number | null;
  details: string | null;
}

export interface NewPrediction {
  entityId: string;
  result: Result;
  /** Null if this row withdraws the entity's current prediction. */
  digest: number | null;
}

/** What makes a shard's predictions the current ones. */
export interface Latest {
  entityIds: string[];
  digests: (number | null)[];
  bands: (string | null)[];
}

/** The predictions of one model for its entities. Only its active run writes them. */
export class Series {
  private constructor(
    readonly model: EntityModel,
    readonly id: number,
  ) {}

  static async open(sql: Sql, model: EntityModel): Promise<Series> {
    const [{ id }] = await sql.query<{ id: number }>(
      `INSERT INTO batch_scoring.series (model_id, entity) VALUES ($1, $2)
       ON CONFLICT (model_id, entity) DO UPDATE SET entity = $2 RETURNING id`,
      [model.name, model.entity.name],
    );
    return new Series(model, id);
  }

  /** The digests of the entities that have a current prediction. */
  async digestsOf(sql: Sql, entityIds: string[]): Promise<Map<string, number>> {
    const rows = await sql.query<{ id: string; digest: number }>(
      `SELECT id, digest FROM unnest($2::text[]) id,
         LATERAL (SELECT digest FROM batch_scoring.latest WHERE series = $1 AND entity_id = id LIMIT 1) found
       WHERE digest IS NOT NULL`,
      [this.id, entityIds],
    );
    return new Map(rows.map(({ id, digest }) => [id, digest]));
  }

  /** No reader sees them before their run has been stored. */
  async add(transaction: Transaction, run: number, predictions: NewPrediction[]): Promise<Latest> {
    const bands = predictions.map(({ result }) => result.qualifiers?.band ?? null);
    const rows = predictions.map(({ entityId, result }, at) => [
      ...[this.id, run, entityId, result.version],
      ...[numberOf(result.outcome), bands[at], packDetails(result)],
    ]);
    await transaction.copy('batch_scoring.predictions', COLUMNS, rows);
    return {
      entityIds: predictions.map(({ entityId }) => entityId),
      digests: predictions.map(({ digest }) => digest),
      bands,
    };
  }

  async setLatest(sql: Sql, { entityIds, digests, bands }: Latest): Promise<void> {
    await sql.query(
      `INSERT INTO batch_scoring.latest SELECT $1, * FROM unnest($2::text[], $3::bigint[], $4::text[])
       ON CONFLICT (series, entity_id) DO UPDATE SET digest = excluded.digest, band = excluded.band`,
      [this.id, entityIds, digests, bands],
    );
  }

  /** Counts the current predictions in each band. Undefined if no prediction has a band. */
  async countBands(sql: Sql): Promise<Run['bands']> {
    const rows = await sql.query<{ band: Band; count: number }>(
      'SELECT band, count(*) FROM batch_scoring.latest WHERE series = $1 AND band IS NOT NULL GROUP BY band',
      [this.id],
    );
    const counts = Band.options.map((band) => [band, rows.find((row) => row.band === band)?.count ?? 0]);
    return rows.length > 0 ? Object.fromEntries(counts) : undefined;
  }
}

export function predictionIdOf(runId: string, entityId: string): string {
  return stableId(runId, entityId);
}

export function presentPrediction(
  { run_id, model_id, entity, due_ms, report }: RunRow,
  row: PredictionRow,
): Prediction {
  return {
    prediction_id: predictionIdOf(run_id, row.entity_id),
    run_id,
    model_id,
    entity,
    entity_id: row.entity_id,
    time: report.due_at,
    prediction: row.prediction,
    ...detailsOf(unpackResult({ ...row, details: row.details === null ? null : JSON.parse(row.details) }), due_ms),
    predicted_at: report.finished_at,
  };
}

/** Yields all predictions that a run stored, in batches. */
export async function* predictionsOfRun(transaction: Sql, run: RunRow): AsyncGenerator<Prediction[]> {
  const text = `SELECT * FROM batch_scoring.predictions
    WHERE series = (SELECT id FROM batch_scoring.series WHERE model_id = $1 AND entity = $2) AND run = $3 ORDER BY entity_id`;
  for await (const rows of fetchAll<PredictionRow>(transaction, text, [run.model_id, run.entity, run.number]))
    yield rows.map((row) => presentPrediction(run, row));
}
