import type { Attributes } from '@portent/contracts';
import type { Database } from '@portent/database';
import { type EntityDirectory, EntityStore } from '@portent/feature-store';
import { exclusionOf, type Model } from '@portent/project';
import type { StoredRow } from '@portent/windows';

/** The entities that a model scores, to draw samples from. */
export interface Population {
  /** The order is fixed but unrelated to the names, so that any slice is a fair sample. */
  entityIds: string[];
  attributesOf(entityId: string): Attributes;
  cohortOf(entityId: string): string | null;
  wouldScore(row: StoredRow): boolean;
}

export async function populationOf(database: Database, directory: EntityDirectory, model: Model): Promise<Population> {
  const { entity } = model.view.stream;
  await directory.refresh();
  const attributesOf = (entityId: string) => directory.attributesOf(entity, entityId);
  const excluded = exclusionOf(model, attributesOf);
  const needsRow = model.where?.inputs.some(({ kind }) => kind !== 'attribute');
  const all = await new EntityStore(database, entity.name).sample(Number.MAX_SAFE_INTEGER, 0);
  const entityIds = all.filter((entityId) => (needsRow ? excluded(entityId) !== 'retired' : !excluded(entityId)));
  return {
    entityIds,
    attributesOf,
    cohortOf: (entityId) => directory.cohortOf(entity, entityId),
    wouldScore: (row) => row.completeness >= model.minCompleteness && !excluded(row),
  };
}
