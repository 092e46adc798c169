// Like progress, these are for every service to read. Alerting writes them, so they go on when scoring is dead.
import type { ModelState } from '@portent/contracts';
import type { Sql } from '@portent/database';

export async function readModelStates(sql: Sql): Promise<Map<string, ModelState>> {
  const [{ states }] = await sql.query<{ states: ModelState[] }>('SELECT states FROM runtime.model_states');
  return new Map(states.map((state) => [state.model_id, state]));
}

export async function writeModelStates(sql: Sql, states: ModelState[]): Promise<void> {
  await sql.query('UPDATE runtime.model_states SET states = $1 WHERE states <> $1', [JSON.stringify(states)]);
}
