// One notification for the runs that were due together: stored with the schedule's position, then sent at least once.

import { ROUTES, type Run, type RunSummary } from '@portent/contracts';
import { type Database, Listing, type Sql } from '@portent/database';
import { messageOf } from '@portent/errors';
import { stableId } from '@portent/hashing';
import type { Project } from '@portent/project';
import type { Router } from '@portent/runtime';
import { callWebhook } from '../webhook.ts';

const MAX_PAUSE_SECONDS = 600;
const GIVE_UP_AFTER = "interval '24 hours'";

interface SummaryRow {
  number: number;
  summary: RunSummary;
  delivery: 'pending' | 'delivered' | 'abandoned' | null;
  delivery_error: string | null;
}

export async function insertSummary(sql: Sql, project: Project, runs: Run[]): Promise<void> {
  const [{ due_at }] = runs;
  const summary: RunSummary = {
    summary_id: stableId('summary', ...runs.map(({ run_id }) => run_id)),
    project: project.name,
    due_at,
    status: runs.some(({ error }) => error) ? 'failed' : 'succeeded',
    text: [`Predictions of ${due_at.slice(0, 16).replace('T', ' ')} UTC`, ...runs.map(lineOf)].join('\n'),
    runs,
  };
  await sql.query(
    'INSERT INTO batch_scoring.summaries (summary_id, summary, delivery) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING',
    [summary.summary_id, summary, project.summaryWebhook ? 'pending' : null],
  );
}

/** Chat tools show it as markup, so it holds only names and counts. An error may quote a user's text. */
function lineOf({ model_id, status, cancelled, scored, unchanged, skipped, bands }: Run): string {
  if (cancelled) return `${model_id} was cancelled, and its earlier predictions stand.`;
  if (status === 'failed')
    return `${model_id} FAILED, and its earlier predictions stand. See: portent models runs ${model_id}`;
  const list = (counts: object) =>
    Object.entries(counts)
      .map(([what, count]) => `${count.toLocaleString('en')} ${what.replace('_', ' ')}`)
      .join(', ');
  const standing = bands ? ` Now ${list({ HIGH: bands.HIGH, MEDIUM: bands.MEDIUM, LOW: bands.LOW })}.` : '';
  return `${model_id}: ${list({ scored, unchanged })}.${standing}${list(skipped) && ` Skipped: ${list(skipped)}.`}`;
}

/** Sends summaries oldest first. A failure ends the round, so a receiver that is down gets few calls. */
export async function deliverSummaries(database: Database, webhook: string, stopping: AbortSignal): Promise<void> {
  for (let goesOn = true; goesOn && !stopping.aborted; ) {
    goesOn = await database.transaction(async (sql) => {
      const [row] = await sql.query<SummaryRow>(
        `SELECT * FROM batch_scoring.summaries WHERE delivery = 'pending' AND next_attempt_at <= now()
         ORDER BY number LIMIT 1 FOR UPDATE SKIP LOCKED`,
      );
      if (!row) return false;
      const error = await callWebhook(webhook, row.summary, stopping).then(() => null, messageOf);
      await sql.query(
        `UPDATE batch_scoring.summaries SET delivery_error = $2, attempts = attempts + 1,
           delivery = CASE WHEN $2::text IS NULL THEN 'delivered' WHEN now() - created_at > ${GIVE_UP_AFTER} THEN 'abandoned' ELSE delivery END,
           next_attempt_at = now() + least(${MAX_PAUSE_SECONDS}, 2 ^ least(attempts, 20)) * interval '1 second'
         WHERE number = $1`,
        [row.number, error],
      );
      return error === null;
    });
  }
}

export async function expireSummaries(sql: Sql, keepMs: number): Promise<void> {
  if (!Number.isFinite(keepMs)) return;
  await sql.query(
    "DELETE FROM batch_scoring.summaries WHERE published AND now() - created_at > $1 * interval '1 millisecond'",
    [keepMs],
  );
}

export function serveSummaries(router: Router, sql: Sql): void {
  const present = ({ summary, delivery, delivery_error }: SummaryRow) => ({ ...summary, delivery, delivery_error });
  router.on(ROUTES.listSummaries, ({ query }) =>
    new Listing<SummaryRow>(sql, 'batch_scoring.summaries').page(query, present),
  );
}
