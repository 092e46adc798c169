import type { Transaction } from '@portent/database';
import { Baseline } from '@portent/detectors';
import { PortentError } from '@portent/errors';
import { packParts, unpackParts } from '@portent/frames';
import type { BaselineState, BaselineStates } from '../scoring/baseline-scorer.ts';

/** Within a run's transaction, so that what a baseline has learned commits together with its scores. */
export function storedBaselines(transaction: Transaction, baselineId: string): BaselineStates {
  const OF_ENTITIES = 'batch_scoring.baselines WHERE baseline = $1 AND entity_id = ANY($2)';
  return {
    async load(entityIds) {
      const rows = await transaction.query<{ entity_id: string; state: Buffer }>(
        `SELECT entity_id, state FROM ${OF_ENTITIES}`,
        [baselineId, entityIds],
      );
      return new Map(rows.flatMap(({ entity_id, state }) => unpack(state).map((found) => [entity_id, found] as const)));
    },
    async save(states) {
      if (states.size === 0) return;
      await transaction.query(`DELETE FROM ${OF_ENTITIES}`, [baselineId, [...states.keys()]]);
      const rows = [...states].map(([entityId, state]) => [baselineId, entityId, pack(state)]);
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
function unpack(packed: Buffer): BaselineState[] {
  const parts = unpackParts(packed);
  try {
    return [
      {
        ...JSON.parse(String(parts.get('last'))),
        baseline: Baseline.restore(parts.get('baseline') ?? Buffer.alloc(0)),
      },
    ];
  } catch (error) {
    if (error instanceof PortentError) return [];
    throw error;
  }
}
