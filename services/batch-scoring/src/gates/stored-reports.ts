import type { CanaryReport, GateReport, ShadowReport } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { ShadowTotals } from './shadow.ts';

export interface ReportRow<Report = CanaryReport | ShadowReport> {
  id: number;
  model_id: string;
  kind: GateReport['kind'];
  version: number;
  report: Report;
  created_at: Date;
}

export interface RunningShadow extends ReportRow<ShadowReport> {
  tally: ShadowTotals;
}

export function presentReport({ id, model_id, kind, report, created_at }: ReportRow): GateReport {
  return { report_id: id, model_id, kind, ...report, created_at: created_at.toISOString() } as GateReport;
}

/** A report with totals is a shadow that is starting. */
export async function insertReport(
  sql: Sql,
  model: string,
  report: CanaryReport | ShadowReport,
  tally?: ShadowTotals,
): Promise<GateReport> {
  const [row] = await sql.query<ReportRow>(
    'INSERT INTO batch_scoring.gate_reports (model_id, kind, version, report, tally) VALUES ($1, $2, $3, $4, $5) RETURNING *',
    [model, tally ? 'shadow' : 'canary', report.candidate_version, report, tally],
  );
  return presentReport(row);
}

export async function runningShadow(sql: Sql, model: string, lock = ''): Promise<RunningShadow | undefined> {
  const text = `SELECT * FROM batch_scoring.gate_reports WHERE model_id = $1 AND tally IS NOT NULL ${lock}`;
  return (await sql.query<RunningShadow>(text, [model]))[0];
}

export async function updateShadow(
  sql: Sql,
  id: number,
  report: ShadowReport,
  tally: ShadowTotals,
): Promise<GateReport> {
  const [row] = await sql.query<ReportRow>(
    'UPDATE batch_scoring.gate_reports SET report = $2, tally = $3 WHERE id = $1 RETURNING *',
    [id, report, report.state === 'running' ? tally : null],
  );
  return presentReport(row);
}

/** The version's newest shadow that has something to say, or may come to. */
export async function bindingShadow(sql: Sql, model: string, version: number): Promise<ShadowReport | null> {
  const [row] = await sql.query<ReportRow<ShadowReport>>(
    `SELECT report FROM batch_scoring.gate_reports WHERE model_id = $1 AND version = $2 AND kind = 'shadow'
     AND NOT (report ->> 'state' = 'stopped' AND report ->> 'verdict' = 'not_enough_data') ORDER BY id DESC LIMIT 1`,
    [model, version],
  );
  return row?.report ?? null;
}
