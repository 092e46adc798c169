import { SCORING_CHECKS } from '@portent/contracts';
import type { Database } from '@portent/database';
import { groupBy } from '@portent/frames';
import type { Model, Project } from '@portent/project';
import { AlertCase } from '../policy/case.ts';
import { ALL_MODELS } from '../policy/system-alerts.ts';
import { changeCases, STANDING } from '../store/alerts.ts';
import { silenceLimitMs } from './connections.ts';

const ALERTS_AT_ONCE = 5000;

/** Resolves fallback alerts whose models score again, and system alerts about what has left the project. */
export async function resolveLeftovers(
  database: Database,
  project: Project,
  fallingBack: Model[],
  clockOf: (stream: string) => number,
): Promise<void> {
  const rules = fallingBack.flatMap(({ view, fallback }) =>
    [...fallback.keys()].map((rule) => `${view.stream.entity.name} fallback ${rule}`),
  );
  const checks = [
    `${ALL_MODELS} system expired_scores`,
    ...[...project.streams.keys()].map((stream) => `${stream} system stale_features`),
    ...[...project.streams.values()].flatMap((stream) =>
      silenceLimitMs(stream, project.alerts) ? [`${stream.name} system silent_stream`] : [],
    ),
    ...[...project.notifications.receivers.keys()].map((receiver) => `${receiver} system failing_receiver`),
    ...[...project.models.values()].flatMap(({ name, schedule, retrain }) =>
      SCORING_CHECKS.filter((check) => (check === 'failed_retraining' ? retrain : schedule)).map(
        (check) => `${name} system ${check}`,
      ),
    ),
  ];
  const leftovers = await database.query<{ entity: string; entity_id: string; cause: string }>(
    `SELECT entity, entity_id, cause FROM alerting.alerts WHERE ${STANDING}
     AND CASE source WHEN 'fallback' THEN entity || ' ' || cause <> ALL($1) ELSE entity_id || ' ' || cause <> ALL($2) END
     LIMIT ${ALERTS_AT_ONCE}`,
    [rules, checks],
  );
  for (const [entity, ofKind] of groupBy(leftovers, (leftover) => leftover.entity)) {
    const causes = groupBy(ofKind, ({ entity_id }) => entity_id);
    const cases = [...causes.keys()].map((entityId) => new AlertCase(project, entity, entityId, {}, Date.now()));
    await database.transaction((sql) =>
      changeCases(sql, cases, () => {
        for (const subject of cases) {
          for (const { cause } of causes.get(subject.entityId) ?? []) {
            const tracked = subject.alerts.get(cause);
            if (!tracked) continue;
            tracked.memory.clearedMs = clockOf(tracked.memory.stream);
            subject.resolve(tracked, 'superseded', tracked.memory.clearedMs);
          }
        }
      }),
    );
  }
}
