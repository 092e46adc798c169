// What a shard must know of the whole fleet: how large each cohort is, and its usual inputs.
import { compareIds, groupBy } from '@portent/collections';
import { medians } from '../../inputs.ts';
import type { Batch, Survey } from '../../scorer.ts';

/** A cohort's medians come from all its entities, or from an even sample of between half this many and this many. */
const MAX_SAMPLE = 1000;

export interface Cohort {
  name: string | null;
  size: number;
  /** Null for an input that no entity has. */
  medians: (number | null)[];
}

export interface Case {
  entityId: string;
  windowEndMs: number;
  cohort: string | null;
  inputs: Float64Array;
}

export function cohortsOf(cases: Case[]): Cohort[] {
  return Array.from(
    groupBy(cases, ({ cohort }) => cohort),
    ([name, members]) => ({
      name,
      size: members.length,
      medians: medians(
        members.map(({ inputs }) => inputs),
        members[0].inputs.length,
      ).map((median) => (Number.isNaN(median) ? null : median)),
    }),
  );
}

export function cohortSurvey(
  cohortOf: (entityId: string) => string | null,
  casesOf: (batch: Batch) => Case[],
): Survey<Cohort[]> {
  const samples = new Map<string | null, { seen: number; stride: number; entityIds: string[] }>();
  return {
    add(entityIds) {
      for (const [name, members] of groupBy(entityIds, cohortOf)) {
        const sample = samples.get(name) ?? { seen: 0, stride: 1, entityIds: [] };
        samples.set(name, sample);
        for (const entityId of members) {
          if (sample.seen++ % sample.stride === 0) sample.entityIds.push(entityId);
          if (sample.entityIds.length <= MAX_SAMPLE) continue;
          sample.entityIds = sample.entityIds.filter((_, at) => at % 2 === 0);
          sample.stride *= 2;
        }
      }
    },

    async finish(batchOf) {
      const cohorts: Cohort[] = [];
      let waiting: string[] = [];
      // Small cohorts are read together.
      for (const [at, { entityIds }] of [...samples.values()].entries()) {
        waiting = waiting.concat(entityIds);
        if (waiting.length < MAX_SAMPLE && at < samples.size - 1) continue;
        for (const cohort of cohortsOf(casesOf(await batchOf(waiting.splice(0).sort(compareIds)))))
          cohorts.push({ ...cohort, size: cohort.size * (samples.get(cohort.name)?.stride ?? 1) });
      }
      return cohorts;
    },
  };
}
