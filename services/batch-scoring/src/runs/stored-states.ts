import { forEachYielding, mapYielding } from '@portent/collections';
import type { BulkSql, Transaction } from '@portent/database';
import { stableId } from '@portent/hashing';
import type { Model } from '@portent/project';
import { type EntityStates, modelTypeOf } from '@portent/scoring';

const MAX_SPARES = 1000;

/**
 * The state that a model keeps for each entity. It is saved in the run's transaction, so it commits together with the
 * scores. The run holds its model's lock, so loading can use another connection meanwhile. Without a transaction,
 * nothing is saved.
 */
export function storedStates(
  database: BulkSql,
  transaction: Transaction | undefined,
  model: Model,
  viewId: number,
): EntityStates<unknown> {
  const format = modelTypeOf(model).state;
  if (!format) return { load: async () => new Map(), save: async () => {} };
  const stateId = stableId(model.name, viewId, ...format.dependsOn(model));
  const OF_ENTITIES = 'batch_scoring.baselines WHERE baseline = $1 AND entity_id = ANY($2)';
  /** States that have been saved, whose memory the next ones reuse. */
  const spares: unknown[] = [];
  return {
    async load(entityIds) {
      const rows = await database.bulkRead(['text', 'bytea'], `SELECT entity_id, state FROM ${OF_ENTITIES}`, [
        stateId,
        entityIds,
      ]);
      const states = new Map<string, unknown>();
      await forEachYielding(rows, ([entityId, packed]) => {
        const state = format.unpack(packed, model, spares.pop());
        if (state) states.set(entityId, state);
      });
      return states;
    },
    async save(states) {
      if (!transaction || states.size === 0) return;
      const [, rows] = await Promise.all([
        transaction.query(`DELETE FROM ${OF_ENTITIES}`, [stateId, [...states.keys()]]),
        mapYielding(states, ([entityId, state]) => [stateId, entityId, format.pack(state)]),
      ]);
      for (const state of states.values()) if (spares.length < MAX_SPARES) spares.push(state);
      await transaction.copy('batch_scoring.baselines', { baseline: 'text', entity_id: 'text', state: 'bytea' }, rows);
    },
  };
}
