import type { Sql } from '@portent/database';
import type { Model } from '@portent/project';
import type { Probe } from '@portent/runtime';
import { formatDuration } from '@portent/time';
import type { Reports } from '../health/reports.ts';
import { type DriftNeeds, profiledFeatures, profileOf, reportDrift } from './report.ts';

export interface DriftCheck {
  version: number;
  due_ms: number;
  problem: string | null;
  checked_at: Date;
}

export async function lastDriftCheck(sql: Sql, { name }: Model): Promise<DriftCheck | undefined> {
  return (await sql.query<DriftCheck>('SELECT * FROM batch_scoring.drift_checks WHERE model_id = $1', [name]))[0];
}

/** Follows the model's runs without delaying them, so a fast replay is not checked after every run. */
export async function checkDrift(needs: DriftNeeds & { reports: Reports }, model: Model): Promise<void> {
  await needs.database.exclusively(`drift of ${model.name}`, async (sql) => {
    const [text, ...parameters] = runToCheck(model);
    const [run] = await sql.query<Pick<DriftCheck, 'version' | 'due_ms'>>(text, parameters);
    if (!run) return;
    const { version } = run;
    const last = await lastDriftCheck(sql, model);
    const found = await findDrift(needs, model, version, run.due_ms);
    // Missing data is not recovery, but what an earlier version saw no longer counts.
    const problem = found === undefined ? (last?.version === version ? last.problem : null) : found;
    await sql.query(
      `INSERT INTO batch_scoring.drift_checks VALUES ($1, $2, $3, $4, now())
       ON CONFLICT (model_id) DO UPDATE SET version = $2, due_ms = $3, problem = $4, checked_at = now()`,
      [model.name, version, run.due_ms, problem],
    );
    if (problem !== (last?.problem ?? null)) await needs.reports.send(model, { problems: { feature_drift: problem } });
  });
}

/** The newest scheduled run, unless its version was checked recently enough. */
export function runToCheck({ name, drift }: Model): Probe {
  return [
    `SELECT * FROM (
       SELECT due_ms, (report ->> 'model_version')::integer AS version FROM batch_scoring.runs
       WHERE model_id = $1 AND scheduled AND shadow IS NULL ORDER BY due_ms DESC LIMIT 1
     ) run WHERE NOT EXISTS (
       SELECT FROM batch_scoring.drift_checks WHERE model_id = $1 AND version = run.version AND run.due_ms < due_ms + $2
     )`,
    name,
    drift.every,
  ];
}

/** Returns null if there is no drift, and undefined if drift cannot be measured. */
async function findDrift(
  needs: DriftNeeds,
  model: Model,
  version: number,
  toMs: number,
): Promise<string | null | undefined> {
  const overMs = model.drift.over;
  const profile = await profileOf(needs.peers, model.name, version);
  if (!profile || profiledFeatures(model, profile).length === 0) return undefined;
  // A few hours of anything with a daily rhythm look unlike the whole days of training.
  const earlier = await needs.database.query(
    'SELECT FROM batch_scoring.runs WHERE model_id = $1 AND due_ms <= $2 AND scheduled AND shadow IS NULL LIMIT 1',
    [model.name, toMs - overMs],
  );
  if (earlier.length === 0) return undefined;

  const { verdict, summary } = await reportDrift(needs, model, { version, profile, toMs, overMs });
  if (verdict !== 'drifted') return verdict === 'stable' ? null : undefined;
  return `The last ${formatDuration(overMs)} differ from the training of version ${version}. ${summary} See "portent models drift ${model.name}".`;
}
