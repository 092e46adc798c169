// The routes that read runs' predictions: over time, as of a moment, and between two runs.

import { INTERNAL_ROUTES, type PredictionChange, ROUTES } from '@portent/contracts';
import { Conditions, decodeCursor, Listing, pageFrom, type Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Router } from '@portent/runtime';
import type { RunRow } from '../runs/run-kind.ts';
import { findRun } from '../runs/stored-runs.ts';
import { type PredictionRow, presentPrediction, type Series } from './series.ts';

type Joined = RunRow & PredictionRow;

/** The row of `subject`'s entity that stood after a run, with its own run. `run` is a parameter. */
const stoodAfter = (run: string) => `(
  SELECT * FROM (
    SELECT * FROM batch_scoring.predictions WHERE series = $1 AND entity_id = subject.entity_id AND run <= ${run}
    ORDER BY run DESC LIMIT 1
  ) newest JOIN batch_scoring.runs ON number = run
)`;

export function servePredictionHistory(router: Router, sql: Sql, seriesOf: (model: string) => Series): void {
  /** The newest successful run that meets the condition. */
  function lastRun({ model }: Series, condition = '', value?: number): Promise<RunRow | undefined> {
    return new Listing<RunRow>(sql, 'batch_scoring.runs')
      .add("model_id = ? AND entity = ? AND kind = 'predictions'", model.name, model.entity.name)
      .add("report ->> 'status' = 'succeeded'")
      .add(condition, value)
      .first();
  }

  async function namedRun({ model: { name } }: Series, runId: string): Promise<RunRow> {
    const run = await findRun(sql, runId);
    if (run?.model_id === name) return run;
    throw new PortentError(
      'not-found',
      `${name} has no run ${runId}. "portent models runs ${name}" shows those it has.`,
    );
  }

  async function refuseIfExpired({ id }: Series, run: number): Promise<void> {
    const [whole] = await sql.query<RunRow>(
      'SELECT report FROM batch_scoring.series JOIN batch_scoring.runs ON number = whole_from WHERE id = $1 AND whole_from > $2',
      [id, run],
    );
    if (!whole) return;
    const fix = 'Raise "retention.scores" to keep more.';
    throw new PortentError('conflict', `Retention has deleted predictions from before ${whole.report.due_at}. ${fix}`);
  }

  router.on(INTERNAL_ROUTES.predictionsOfRuns, async ({ query }) => {
    const series = seriesOf(query.model_id);
    const [run, entityId] = decodeCursor(query.cursor, 'number', 'string');
    const where = new Conditions()
      .add('series = ?', series.id)
      .add('entity_id = ?', query.entity_id)
      .add('run = ?', query.run_id && (await namedRun(series, query.run_id)).number)
      .add('due_ms >= ?', query.from?.('UTC'))
      .add('due_ms < ?', query.to?.('UTC'))
      .add('run <= ? AND (run < ? OR entity_id > ?)', run, run, entityId);
    const rows = await sql.query<Joined>(
      `SELECT * FROM batch_scoring.predictions JOIN batch_scoring.runs ON number = run
       WHERE ${where.sql} ORDER BY run DESC, entity_id LIMIT ${query.limit + 1}`,
      where.parameters,
    );
    return pageFrom(
      rows,
      query.limit,
      (row) => [row.run, row.entity_id],
      (row) => presentPrediction(row, row),
    );
  });

  // A cursor holds its runs, so that a run between two pages changes nothing.
  router.on(ROUTES.listStanding, async ({ params, query: { at, run_id, band, order, cursor, limit } }) => {
    const series = seriesOf(params.name);
    const [held, after = '', last] = decodeCursor(cursor, 'number', 'string', 'string');
    const [sign, first] = order === 'highest' ? ['-', 'Infinity'] : ['', '-Infinity'];
    const [beyond, sorting] =
      order === 'entity_id'
        ? ['subject.entity_id > $3', 'subject.entity_id']
        : [`(${sign}prediction, subject.entity_id) > (${sign}$5::float8, $3)`, `${sign}prediction, subject.entity_id`];
    const run = Number(
      held ?? (await (run_id ? namedRun(series, run_id) : lastRun(series, 'due_ms <= ?', at)))?.number ?? 0,
    );
    await refuseIfExpired(series, run);
    const rows = await sql.query<Joined>(
      `SELECT stood.* FROM batch_scoring.latest subject, LATERAL ${stoodAfter('$2')} stood
       WHERE subject.series = $1 AND ${beyond} AND prediction IS NOT NULL AND ($4::text IS NULL OR stood.band = $4)
       ORDER BY ${sorting} LIMIT ${limit + 1}`,
      [series.id, run, after, band, ...(order === 'entity_id' ? [] : [Number(last ?? first)])],
    );
    return pageFrom(
      rows,
      limit,
      (row) => [run, row.entity_id, String(row.prediction)],
      (row) => presentPrediction(row, row),
    );
  });

  router.on(ROUTES.listChanges, async ({ params, query }) => {
    const series = seriesOf(params.name);
    const [held, after = ''] = decodeCursor(query.cursor, 'number', 'string');
    const to = await (query.to
      ? namedRun(series, query.to)
      : lastRun(series, 'number <= ?', held as number | undefined));
    if (!to) throw new PortentError('conflict', `No run of ${params.name} has succeeded yet.`);
    const from = await (query.from ? namedRun(series, query.from) : lastRun(series, 'number < ?', to.number));
    if (from && from.number > to.number)
      throw new PortentError('invalid', '"from" is a later run than "to". Swap them.');
    await refuseIfExpired(series, from?.number ?? 0);
    const rows = await sql.query<Joined & { before: Joined | null }>(
      `SELECT later.*, CASE WHEN earlier.prediction IS NOT NULL THEN to_json(earlier) END AS before
       FROM (
         SELECT DISTINCT entity_id FROM batch_scoring.predictions
         WHERE series = $1 AND run > $2 AND run <= $3 AND entity_id > $4 ORDER BY entity_id
       ) subject CROSS JOIN LATERAL ${stoodAfter('$3')} later LEFT JOIN LATERAL ${stoodAfter('$2')} earlier ON true
       WHERE later.band IS DISTINCT FROM earlier.band
         OR later.prediction IS DISTINCT FROM earlier.prediction AND coalesce(abs(later.prediction - earlier.prediction) >= $5, true)
       ORDER BY subject.entity_id LIMIT ${query.limit + 1}`,
      [series.id, from?.number ?? 0, to.number, after, query.min_change ?? 0],
    );
    return {
      ...pageFrom(rows, query.limit, (row) => [to.number, row.entity_id], changeOf),
      from: from?.run_id ?? null,
      to: to.run_id,
    };
  });
}

function changeOf({ before, ...after }: Joined & { before: Joined | null }): PredictionChange {
  return {
    entity_id: after.entity_id,
    change: !before ? 'added' : after.prediction === null ? 'removed' : 'changed',
    before: before && presentPrediction(before, before),
    after: presentPrediction(after, after),
    difference: before && after.prediction !== null ? after.prediction - Number(before.prediction) : null,
  };
}
