import { AlertCase, type Tracked } from '@portent/alert-policy';
import { chunksOf, groupBy } from '@portent/collections';
import type { Database } from '@portent/database';
import type { Project } from '@portent/project';
import { changeCases } from '../store/alerts.ts';

const ALERTS_AT_ONCE = 5000;

export interface AlertKey {
  entity: string;
  entity_id: string;
  cause: string;
}

/** Loads the newest alert of each key with its case, and stores what `close` makes of it. */
export async function closeAlerts<Key extends AlertKey>(
  database: Database,
  project: Project,
  keys: Key[],
  close: (subject: AlertCase, tracked: Tracked, key: Key) => void,
): Promise<void> {
  for (const some of chunksOf(keys, ALERTS_AT_ONCE)) {
    for (const [entity, ofKind] of groupBy(some, (key) => key.entity)) {
      const byEntity = groupBy(ofKind, ({ entity_id }) => entity_id);
      const cases = [...byEntity.keys()].map((entityId) => new AlertCase(project, entity, entityId, {}, Date.now()));
      await database.transaction((sql) =>
        changeCases(sql, cases, () => {
          for (const subject of cases) {
            for (const key of byEntity.get(subject.entityId) ?? []) {
              const tracked = subject.alerts.get(key.cause);
              if (tracked) close(subject, tracked, key);
            }
          }
        }),
      );
    }
  }
}
