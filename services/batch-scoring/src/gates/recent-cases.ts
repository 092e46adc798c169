import { groupBy } from '@portent/collections';
import type { RowReader } from '@portent/feature-store';
import type { Model } from '@portent/project';
import { inputReader } from '@portent/scoring';
import { AFTER_ALL_MS, BEFORE_ALL_MS } from '@portent/time';
import type { Population } from '../scores/population.ts';
import type { Case, CaseSource } from './canary-run.ts';

const ROWS = 10_000;
/** How many times further back to search if the newest windows are unusable, as when a stream has just stopped. */
const MAX_FURTHER = 4;
const ALL_TIME = {
  afterMs: BEFORE_ALL_MS,
  throughMs: AFTER_ALL_MS,
  asOfMs: AFTER_ALL_MS,
};

/** The newest windows of a sample of entities, going as far back as a small fleet or cohort needs. */
export function recentCases(model: Model, reader: RowReader, population: Population): CaseSource {
  return async (features, cohorts) => {
    const inputsOf = inputReader(model.view, features);

    async function casesOf(entityIds: string[], share: number): Promise<Case[]> {
      const wanted = Math.max(Math.ceil(ROWS * share), 2 * model.canary.min_rows);
      const some = entityIds.slice(0, wanted);
      for (let further = 1; ; further *= 2) {
        const rows = await reader.history(some, { ...ALL_TIME, count: further * Math.floor(wanted / some.length) });
        const cases = rows
          .filter(population.wouldScore)
          .map((row) => ({ cohort: population.cohortOf(row.entityId), inputs: inputsOf(row) }))
          .filter(({ inputs }) => !inputs.some(Number.isNaN));
        if (cases.length >= model.canary.min_rows || further === MAX_FURTHER) return cases;
      }
    }

    const members = groupBy(population.entityIds, population.cohortOf);
    const ofCohorts = new Map<string, Case[]>();
    for (const cohort of cohorts) {
      const entityIds = members.get(cohort);
      if (entityIds) ofCohorts.set(cohort, await casesOf(entityIds, 1 / cohorts.length));
    }
    return { fleet: await casesOf(population.entityIds, 1), cohorts: ofCohorts };
  };
}
