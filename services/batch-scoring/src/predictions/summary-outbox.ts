import { type RunSummary, TOPICS } from '@portent/contracts';
import type { Database } from '@portent/database';
import { Outbox, type Topics } from '@portent/runtime';

/** A summary waits until the predictions of its runs have been published. */
export function summaryOutbox(database: Database, topics: Topics) {
  return new Outbox<{ number: number; summary: RunSummary }>(database, {
    lock: 'publishing summaries',
    unsent: () => [
      `SELECT number, summary FROM batch_scoring.summaries WHERE NOT published
       AND NOT EXISTS (SELECT FROM batch_scoring.runs WHERE NOT published AND kind = 'predictions') ORDER BY number`,
    ],
    publish: (rows) =>
      topics.publishJson(
        TOPICS.summaries,
        rows.map(({ summary }) => summary),
        ({ summary_id }) => summary_id,
      ),
    markSent: (rows, sql) =>
      sql.query('UPDATE batch_scoring.summaries SET published = true WHERE number = ANY($1)', [
        rows.map(({ number }) => number),
      ]),
  });
}
