import type { Deployment, Page } from '@portent/contracts';
import { Listing, type PageRequest, type Sql } from '@portent/database';

/** Who asked for a change, and why. */
export interface Cause {
  actor?: string | null;
  reason?: string | null;
}

export type LogEntry = Pick<Deployment, 'version' | 'action' | 'stage'> & Partial<Omit<Deployment, 'at'>>;

type Row = Omit<Deployment, 'at'> & { id: number; at: Date };

export async function appendToLog(sql: Sql, model: string, entry: LogEntry): Promise<void> {
  const { version, action, stage, alias, forced = false, actor, reason, canary } = entry;
  await sql.query(
    `INSERT INTO model_registry.deployments (model_id, version, action, stage, alias, forced, actor, reason, canary)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
    [model, version, action, stage, alias, forced, actor, reason, canary],
  );
}

/** Newest first. */
export function readLog(sql: Sql, model: string, query: PageRequest): Promise<Page<Deployment>> {
  const columns = 'id, version, action, stage, alias, forced, actor, reason, canary, at';
  return new Listing<Row>(sql, 'model_registry.deployments', { by: 'id', columns })
    .add('model_id = ?', model)
    .page(query, ({ id: _id, at, ...rest }) => ({ ...rest, at: at.toISOString() }));
}
