import { type Origin, removalOf, SYSTEM } from '@portent/alert-policy';
import type { Database } from '@portent/database';
import type { EntityDirectory } from '@portent/feature-store';
import { type Project, RETIRED } from '@portent/project';
import { readStreams } from '@portent/runtime';
import { type AlertKey, closeAlerts } from './closing.ts';

/** Finds an alert that was being opened, in another replica, just as its entity was retired or its rule removed. */
const RECHECK_MS = 30_000;

/** Closes the alerts that nothing else would: those of retired entities, and of rules and models that have left the project. */
export class StrandedAlerts {
  #checked = { attributesVersion: -1, atMs: 0 };

  constructor(
    readonly project: Project,
    readonly database: Database,
    readonly directory: EntityDirectory,
  ) {}

  async close(nowMs: number): Promise<void> {
    const { project, database, directory } = this;
    await directory.refresh();
    const attributesVersion = directory.version;
    if (attributesVersion === this.#checked.attributesVersion && nowMs - this.#checked.atMs < RECHECK_MS) return;
    const unresolved = await database.query<AlertKey & Origin>(
      `SELECT entity, entity_id, cause, source, rule, flagged_by, memory ->> 'stream' AS stream FROM alerting.alerts
       WHERE status IN ('OPEN', 'ACKNOWLEDGED', 'IN_PROGRESS') AND NOT suppressed AND cause IS NOT NULL AND entity <> '${SYSTEM}'`,
    );
    const stranded = unresolved.flatMap((alert) => {
      const removal = removalOf(project, alert);
      const kind = project.entities.get(alert.entity);
      const isRetired = kind && directory.attributesOf(kind, alert.entity_id)[RETIRED] === true;
      return removal || isRetired ? [{ ...alert, removal }] : [];
    });
    if (stranded.length > 0) {
      const streams = await readStreams(database);
      await closeAlerts(database, project, stranded, (subject, tracked, { stream, removal }) =>
        subject.resolve(tracked, removal ? 'removed' : 'retired', streams.get(stream)?.clock_ms ?? nowMs, removal),
      );
    }
    this.#checked = { attributesVersion, atMs: nowMs };
  }
}
