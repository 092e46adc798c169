import type { ModelReport } from '@portent/contracts';
import type { Sql } from '@portent/database';

export interface StoredReport {
  model_id: string;
  through_ms: number | null;
  missing_due_ms: number | null;
  paused: boolean;
  in_service: boolean;
}

export async function saveReport(sql: Sql, report: ModelReport): Promise<void> {
  await sql.query(
    `INSERT INTO alerting.reports AS r VALUES ($1, $2, $3, $4, $5) ON CONFLICT (model_id) DO UPDATE
     SET through_ms = greatest(r.through_ms, $2), missing_due_ms = $3, paused = $4, in_service = $5`,
    [report.model, report.through_ms, report.missing_due_ms, report.paused, report.in_service],
  );
}

export async function readReports(sql: Sql): Promise<Map<string, StoredReport>> {
  const reports = await sql.query<StoredReport>('SELECT * FROM alerting.reports');
  return new Map(reports.map((report) => [report.model_id, report]));
}
