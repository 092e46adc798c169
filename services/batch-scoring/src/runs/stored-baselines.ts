import { eachInTurns, mapInTurns } from '@portent/collections';
import type { BulkSql, Transaction } from '@portent/database';
import { Baseline } from '@portent/detectors';
import { PortentError } from '@portent/errors';
import { packParts, unpackParts } from '@portent/packing';
import type { BaselineState, BaselineStates } from '@portent/scoring';

const MAX_SPARES = 1000;

/**
 * Saves within a run's transaction, so that what a baseline has learned commits together with its scores. The run holds
 * its model's lock, so it can read on another connection meanwhile.
 */
export function storedBaselines(database: BulkSql, transaction: Transaction, baselineId: string): BaselineStates {
  const OF_ENTITIES = 'batch_scoring.baselines WHERE baseline = $1 AND entity_id = ANY($2)';
  /** Those that have been saved, whose parts the next ones take over. */
  const spares: Baseline[] = [];
  return {
    async load(entityIds) {
      const rows = await database.bulkRead(['text', 'bytea'], `SELECT entity_id, state FROM ${OF_ENTITIES}`, [
        baselineId,
        entityIds,
      ]);
      const states = new Map<string, BaselineState>();
      await eachInTurns(rows, ([entityId, packed]) => {
        const state = unpack(packed, spares.pop());
        if (state) states.set(entityId, state);
      });
      return states;
    },
    async save(states) {
      if (states.size === 0) return;
      const [, rows] = await Promise.all([
        transaction.query(`DELETE FROM ${OF_ENTITIES}`, [baselineId, [...states.keys()]]),
        mapInTurns(states, ([entityId, state]) => [baselineId, entityId, pack(state)]),
      ]);
      for (const { baseline } of states.values()) if (spares.length < MAX_SPARES) spares.push(baseline);
      await transaction.copy('batch_scoring.baselines', { baseline: 'text', entity_id: 'text', state: 'bytea' }, rows);
    },
  };
}

function pack({ baseline, ...last }: BaselineState): Buffer {
  return packParts([
    ['last', Buffer.from(JSON.stringify(last))],
    ['baseline', Buffer.from(baseline.save())],
  ]);
}

/** Nothing for the state of another version of the detector, which then learns again from the stored windows. */
function unpack(packed: Buffer, spare?: Baseline): BaselineState | undefined {
  const parts = unpackParts(packed);
  try {
    const { throughMs, verdict } = JSON.parse(String(parts.get('last')));
    return { baseline: Baseline.restore(parts.get('baseline') ?? Buffer.alloc(0), spare), throughMs, verdict };
  } catch (error) {
    if (error instanceof PortentError) return undefined;
    throw error;
  }
}
