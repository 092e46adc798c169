// Hands the state of entities' lives from a backfill to ingest, whose own state begins only when a field is added.
import type { Sql } from '@portent/database';

export interface BackfilledLife {
  stream: string;
  entity_id: string;
  state: Record<string, number[]>;
}

const STATES_AT_ONCE = 2000;

export async function leaveLifeStates(sql: Sql, lives: (BackfilledLife & { partition: number })[]): Promise<void> {
  await sql.query(
    `INSERT INTO feature_store.life_states (partition, stream, entity_id, state)
     SELECT partition, stream, entity_id, state FROM json_populate_recordset(NULL::feature_store.life_states, $1)`,
    [JSON.stringify(lives)],
  );
}

export function lifeStatesAfter(sql: Sql, partition: number, number: number) {
  return sql.query<BackfilledLife & { number: number }>(
    `SELECT * FROM feature_store.life_states WHERE partition = $1 AND number > $2 ORDER BY number LIMIT ${STATES_AT_ONCE}`,
    [partition, number],
  );
}

export async function deleteLifeStates(sql: Sql, partition: number, throughNumber: number): Promise<void> {
  await sql.query('DELETE FROM feature_store.life_states WHERE partition = $1 AND number <= $2', [
    partition,
    throughNumber,
  ]);
}
