import { ALL_MODELS, SYSTEM } from '@portent/alert-policy';
import { SCORING_CHECKS } from '@portent/contracts';
import type { Database } from '@portent/database';
import type { Model, Project } from '@portent/project';
import { STANDING } from '../store/alerts.ts';
import { type AlertKey, closeAlerts } from './closing.ts';
import { silenceLimitMs } from './connections.ts';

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
  const leftovers = await database.query<AlertKey>(
    `SELECT entity, entity_id, cause FROM alerting.alerts WHERE ${STANDING} AND CASE source
     WHEN 'fallback' THEN entity || ' ' || cause <> ALL($1) ELSE entity = '${SYSTEM}' AND rule <> 'lost_input' AND entity_id || ' ' || cause <> ALL($2) END`,
    [rules, checks],
  );
  await closeAlerts(database, project, leftovers, (subject, tracked) => {
    tracked.memory.clearedMs = clockOf(tracked.memory.stream);
    subject.resolve(tracked, 'superseded', tracked.memory.clearedMs);
  });
}
