// Every function here runs under its model's lock.
import type { Stage } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { appendToLog, type Cause, type LogEntry } from './deployment-log.ts';
import { refuseIfPinned } from './pins.ts';

export function withModelLock<Result>(
  database: Database,
  model: string,
  work: (sql: Sql) => Promise<Result>,
): Promise<Result> {
  return database.exclusively(`model ${model}`, work);
}

export async function releasedVersion(sql: Sql, model: string): Promise<number | undefined> {
  const text = "SELECT version FROM model_registry.versions WHERE model_id = $1 AND stage = 'release'";
  return (await sql.query<{ version: number }>(text, [model]))[0]?.version;
}

export async function promote(sql: Sql, model: string, change: Omit<LogEntry, 'action'>): Promise<void> {
  const released = await releasedVersion(sql, model);
  // The released version leaves service when another takes its place, or when it is moved itself.
  if (released !== undefined && (change.stage === 'release') !== (change.version === released)) {
    await refuseIfPinned(sql, model);
    await sql.query('INSERT INTO model_registry.replaced (model_id, version) VALUES ($1, $2)', [model, released]);
    await setStage(sql, model, released, 'archived');
  }
  await setStage(sql, model, change.version, change.stage);
  await appendToLog(sql, model, { ...change, action: 'promote' });
}

/** Returns the version that is now released. */
export async function rollBack(sql: Sql, model: string, cause: Cause & { forced: boolean }): Promise<number> {
  await refuseIfPinned(sql, model);
  const released = await releasedVersion(sql, model);
  const [earlier] = await sql.query<{ position: number; version: number }>(
    'SELECT * FROM model_registry.replaced WHERE model_id = $1 AND version IS DISTINCT FROM $2 ORDER BY position DESC LIMIT 1',
    [model, released],
  );
  if (!earlier) throw new PortentError('conflict', `The model ${quote(model)} has no earlier release to return to.`);
  await sql.query('DELETE FROM model_registry.replaced WHERE model_id = $1 AND position >= $2', [
    model,
    earlier.position,
  ]);
  if (released !== undefined) await setStage(sql, model, released, 'archived');
  await setStage(sql, model, earlier.version, 'release');
  await appendToLog(sql, model, { ...cause, version: earlier.version, action: 'rollback', stage: 'release' });
  return earlier.version;
}

async function setStage(sql: Sql, model: string, version: number, stage: Stage): Promise<void> {
  await sql.query('UPDATE model_registry.versions SET stage = $3 WHERE model_id = $1 AND version = $2', [
    model,
    version,
    stage,
  ]);
}
