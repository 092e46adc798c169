import type { Deployment, Page } from '@portent/contracts';
import { Conditions, decodeCursor, pageFrom, type Sql } from '@portent/database';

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
export async function readLog(
  sql: Sql,
  model: string,
  { cursor, limit }: { cursor?: string; limit: number },
): Promise<Page<Deployment>> {
  const where = new Conditions().add('model_id = ?', model).add('id < ?', decodeCursor(cursor, 'number')[0]);
  const rows = await sql.query<Row>(
    `SELECT id, version, action, stage, alias, forced, actor, reason, canary, at FROM model_registry.deployments
     WHERE ${where.sql} ORDER BY id DESC LIMIT ${limit + 1}`,
    where.parameters,
  );
  return pageFrom(
    rows,
    limit,
    ({ id }) => [id],
    ({ id: _id, at, ...rest }) => ({ ...rest, at: at.toISOString() }),
  );
}
