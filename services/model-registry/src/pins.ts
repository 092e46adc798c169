// A pin holds a model's release in place. The caller holds the model's lock for any change.
import type { Sql } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { appendToLog, type Cause } from './deployment-log.ts';

interface Pin extends Cause {
  version: number;
}

export async function pin(sql: Sql, model: string, released: number | undefined, cause: Cause): Promise<void> {
  if (released === undefined) throw new PortentError('conflict', `The model ${quote(model)} has no release to pin.`);
  await sql.query(
    `INSERT INTO model_registry.pins VALUES ($1, $2, $3, $4)
     ON CONFLICT (model_id) DO UPDATE SET actor = $3, reason = $4`,
    [model, released, cause.actor, cause.reason],
  );
  await appendToLog(sql, model, { ...cause, version: released, action: 'pin', stage: 'release' });
}

export async function unpin(sql: Sql, model: string, cause: Cause): Promise<void> {
  const [held] = await sql.query<Pin>('DELETE FROM model_registry.pins WHERE model_id = $1 RETURNING version', [model]);
  if (held) await appendToLog(sql, model, { ...cause, version: held.version, action: 'unpin', stage: 'release' });
}

export async function refuseIfPinned(sql: Sql, model: string): Promise<void> {
  const [held] = await sql.query<Pin>('SELECT * FROM model_registry.pins WHERE model_id = $1', [model]);
  if (!held) return;
  const cause = `${held.actor ? ` by ${quote(held.actor)}` : ''}${held.reason ? `, because ${quote(held.reason)}` : ''}`;
  throw new PortentError(
    'conflict',
    `Version ${held.version} of ${model} is pinned${cause}. To change the release, first run: portent models unpin ${model}`,
  );
}
