import { type LifeErrorsQuery, type LifeErrorsReport, ROUTES } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import { isPreventive, type LifeCase, lifeErrorsOf } from '@portent/evaluation';
import { newestFailures } from '@portent/feature-store';
import { type Runtime, WorkQueue } from '@portent/runtime';
import { AFTER_ALL_MS, BEFORE_ALL_MS, inOwnUnit } from '@portent/time';
import type { Series } from './series.ts';

const MAX_FAILURES = 2000;
/** Each failure gives at most this many predictions, evenly spread over the horizon. */
const STEPS = 50;
const RANGES = 5;

export function serveLifeErrors(
  { router, database, peers }: Pick<Runtime, 'router' | 'database' | 'peers'>,
  seriesOf: (model: string) => Series,
): void {
  const inTurn = new WorkQueue('reports', { atOnce: 1, maxWaiting: 8 }).takeOnRequest;
  router.on(ROUTES.getLifeErrors, async ({ params: { name }, query }) => {
    const series = seriesOf(name);
    const { version } = query;
    const horizon =
      version === undefined
        ? (await peers.call(ROUTES.getModel, { params: { name } })).remaining_life
        : (await peers.call(ROUTES.getVersion, { params: { name, version } })).manifest?.remaining_life;
    if (horizon !== undefined) return inTurn(() => reportLifeErrors(database, series, horizon, query));
    const which = version === undefined ? `The release of ${name}` : `Version ${version} of ${name}`;
    throw new PortentError(
      'conflict',
      `${which} has no "remaining_life" in its manifest, so failures cannot measure it.`,
    );
  });
}

/** Compares the predictions that were made within the horizon before each failure with the life that was really left. */
async function reportLifeErrors(
  sql: Sql,
  { model, id }: Series,
  horizon: string,
  { version, from = BEFORE_ALL_MS, to = AFTER_ALL_MS }: LifeErrorsQuery,
): Promise<LifeErrorsReport> {
  const { amount, unit, unitMs } = inOwnUnit(horizon);
  const horizonMs = Math.round(amount * unitMs);
  const recorded = await newestFailures(sql, model.entity.name, [from, to], MAX_FAILURES + 1);
  if (recorded.length > MAX_FAILURES)
    throw new PortentError('too-large', `There are over ${MAX_FAILURES} failures. Choose some with "from" and "to".`);
  const failures = recorded.filter((failure) => !isPreventive(failure));
  const rows = await sql.query<{ failure: number; left_ms: number; prediction: number; details: string }>(
    `SELECT DISTINCT ON (failure, (failed_ms - due_ms) * ${STEPS} / $5) failure, failed_ms - due_ms AS left_ms, prediction, details
     FROM unnest($2::text[], $3::bigint[], $4::bigint[]) WITH ORDINALITY AS f (id, failed_ms, after_ms, failure)
     JOIN batch_scoring.predictions ON series = $1 AND entity_id = id JOIN batch_scoring.runs ON number = run
     WHERE due_ms > after_ms AND due_ms <= failed_ms AND prediction IS NOT NULL AND ($6::integer IS NULL OR version = $6)
     ORDER BY failure, (failed_ms - due_ms) * ${STEPS} / $5, run`,
    [
      id,
      failures.map(({ entityId }) => entityId),
      failures.map(({ timeMs }) => timeMs),
      failures.map(({ timeMs, repairedMs }) => Math.max(timeMs - horizonMs, repairedMs ?? BEFORE_ALL_MS)),
      horizonMs,
      version,
    ],
  );
  const cases = rows.flatMap(({ failure, left_ms, prediction, details }): (LifeCase & { failure: number })[] => {
    const { remaining_life, lower, upper } = JSON.parse(details) ?? {};
    if (remaining_life === undefined) return [];
    // An earlier version may have had another unit.
    const scale = inOwnUnit(remaining_life).unitMs / unitMs;
    const ends = lower === undefined ? {} : { lower: lower * scale, upper: upper * scale };
    return [{ failure, truth: left_ms / unitMs, prediction: prediction * scale, ...ends }];
  });
  const predicted = new Set(cases.map(({ failure }) => failure)).size;
  const ranges = Array.from({ length: RANGES }, (_, at) => {
    const [from, to] = [(amount * at) / RANGES, (amount * (at + 1)) / RANGES];
    return { from, to, ...lifeErrorsOf(cases.filter(({ truth }) => truth >= from && truth < to)) };
  });
  const counts = { failures: predicted, unpredicted: failures.length - predicted };
  return { model_id: model.name, unit, ...counts, ...lifeErrorsOf(cases), ranges };
}
