import type { ExperimentRequest, OutcomeReceipt, Outcomes } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { Listing } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { ArmTotals } from './statistics.ts';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

export interface StoredExperiment {
  experiment_id: number;
  model_id: string;
  design: ExperimentRequest;
  released_version: number;
  started_at: Date;
  stopped_at: Date | null;
  totals: ArmTotals[] | null;
}

export interface Trial {
  prediction_id: string;
  experiment_id: number;
  version: number;
  entity_id: string | null;
  prediction: number | null;
}

export async function insertExperiment(
  sql: Sql,
  model: string,
  design: ExperimentRequest,
  released: number,
): Promise<StoredExperiment> {
  const [stored] = await sql.query<StoredExperiment>(
    `INSERT INTO serving.experiments (model_id, design, released_version) SELECT $1, $2, $3
     WHERE NOT EXISTS (SELECT FROM serving.experiments WHERE model_id = $1 AND stopped_at IS NULL)
     ON CONFLICT DO NOTHING RETURNING *`,
    [model, design, released],
  );
  if (stored) return stored;
  throw new PortentError(
    'conflict',
    `${model} has an experiment running. Stop it first: portent experiments stop ${model}`,
  );
}

export function experimentsOf(sql: Sql, model: string): Listing<StoredExperiment> {
  return new Listing<StoredExperiment>(sql, 'serving.experiments', { by: 'experiment_id' }).add('model_id = ?', model);
}

export function runningExperiments(sql: Sql): Promise<StoredExperiment[]> {
  return sql.query('SELECT * FROM serving.experiments WHERE stopped_at IS NULL');
}

export async function stopExperiment(sql: Sql, id: number): Promise<void> {
  await sql.query('UPDATE serving.experiments SET stopped_at = now() WHERE experiment_id = $1 AND stopped_at IS NULL', [
    id,
  ]);
}

export async function insertTrials(sql: Sql, trials: Trial[]): Promise<void> {
  if (trials.length === 0) return;
  await sql.query(
    'INSERT INTO serving.trials SELECT * FROM json_populate_recordset(NULL::serving.trials, $1) ON CONFLICT DO NOTHING',
    [JSON.stringify(trials)],
  );
}

export async function saveOutcomes(sql: Sql, model: string, { outcomes }: Outcomes): Promise<OutcomeReceipt> {
  const ids = outcomes.map(({ prediction_id }) => prediction_id.toLowerCase());
  const latest = new Map(ids.flatMap((id, at) => (UUID.test(id) ? [[id, Number(outcomes[at].outcome)]] : [])));
  const found = await sql.query<{ prediction_id: string; is_usable: boolean }>(
    `UPDATE serving.trials t SET outcome = given.outcome
     FROM unnest($2::uuid[], $3::float8[]) AS given (id, outcome), serving.experiments e
     WHERE t.prediction_id = given.id AND e.experiment_id = t.experiment_id AND e.model_id = $1
     RETURNING prediction_id, prediction IS NOT NULL OR design ->> 'metric' <> 'error' AS is_usable`,
    [model, [...latest.keys()], [...latest.values()]],
  );
  const usable = new Map(found.map((trial) => [trial.prediction_id, trial.is_usable]));
  const rejected = ids.flatMap((id, index) => {
    if (usable.get(id)) return [];
    const reason = usable.has(id)
      ? 'its prediction was not one number, so it has no error'
      : `no experiment of ${model} has this prediction`;
    return [{ index, reason }];
  });
  return { accepted: ids.length - rejected.length, rejected };
}

/**
 * Totals each arm, in the design's order. An entity's outcomes are correlated, so in a split their mean is one sample.
 * Without `withPending`, predictions without an outcome are not read.
 */
export async function totalsOf(
  sql: Sql,
  experiment: StoredExperiment,
  { withPending }: { withPending: boolean },
): Promise<ArmTotals[]> {
  const { experiment_id, design, totals } = experiment;
  if (totals) return totals;
  const value = design.metric === 'error' ? 'abs(prediction - outcome)' : 'outcome';
  const rows = await sql.query<ArmTotals>(
    `SELECT version, sum(predictions)::bigint AS predictions, sum(outcomes)::bigint AS outcomes, count(sample) AS samples,
       avg(sample) AS mean, var_samp(sample) AS variance, coalesce(min(sample) >= 0 AND max(sample) <= 1, true) AS "isRate"
     FROM (
       SELECT version, count(*) AS predictions, count(${value}) AS outcomes, avg(${value}) AS sample
       FROM serving.trials WHERE experiment_id = $1 ${withPending ? '' : 'AND (outcome IS NULL) = false'}
       GROUP BY version, ${design.kind === 'split' ? 'entity_id' : 'prediction_id'}
     ) samples GROUP BY version`,
    [experiment_id],
  );
  const none = { predictions: 0, outcomes: 0, samples: 0, mean: null, variance: null, isRate: true };
  return design.arms.map(({ version }) => rows.find((row) => row.version === version) ?? { version, ...none });
}

/** An experiment that stopped over `keepMs` ago keeps its report, and takes no more outcomes. */
export async function expireTrials(database: Database, keepMs: number): Promise<void> {
  if (!Number.isFinite(keepMs)) return;
  await database.exclusively('expiring trials', async (sql) => {
    const expired = await sql.query<StoredExperiment>(
      "SELECT * FROM serving.experiments WHERE totals IS NULL AND now() - stopped_at > $1 * interval '1 millisecond'",
      [keepMs],
    );
    for (const experiment of expired) {
      const [id, totals] = [experiment.experiment_id, await totalsOf(sql, experiment, { withPending: true })];
      await sql.query('UPDATE serving.experiments SET totals = $2 WHERE experiment_id = $1', [
        id,
        JSON.stringify(totals),
      ]);
      await sql.query('DELETE FROM serving.trials WHERE experiment_id = $1', [id]);
    }
  });
}
