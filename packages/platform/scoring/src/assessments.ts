import { groupBy } from '@portent/collections';
import type { Assessment } from '@portent/contracts';

/** Groups the verdicts of runs that were due together by entity, so that two models make one alert. */
export function assessmentsOf(
  entity: string,
  scores: { entityId: string; verdict: Assessment['verdicts'][number] }[],
): Assessment[] {
  return Array.from(
    groupBy(scores, ({ entityId }) => entityId),
    ([entity_id, ofEntity]) => ({
      entity,
      entity_id,
      verdicts: ofEntity.map(({ verdict }) => verdict),
    }),
  );
}
