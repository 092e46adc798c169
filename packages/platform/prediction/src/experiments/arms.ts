import { IdentityHash } from '@portent/hashing';
import type { StoredExperiment } from './store.ts';

const hash = new IdentityHash();

/**
 * Chooses the version for one prediction, and the entity that its trial counts for. A bandit draws at random, and a
 * split goes by entity.
 */
export function armOf(
  { experiment_id, design }: StoredExperiment,
  shares: number[],
  entityId: string,
): { experiment_id: number; version: number; entity_id: string | null } {
  const isSplit = design.kind === 'split';
  let left = isSplit ? hash.reset().add(experiment_id).add(entityId).digest() / 2 ** 53 : Math.random();
  let arm = 0;
  for (; arm < shares.length - 1 && left >= shares[arm]; arm++) left -= shares[arm];
  return { experiment_id, version: design.arms[arm].version, entity_id: isSplit ? entityId : null };
}
