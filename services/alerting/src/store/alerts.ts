import type { Alert, ModelVerdict } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { AlertCase, Tracked } from '../policy/case.ts';

/** Unresolved fallback and system alerts, in the words of their index. */
export const STANDING =
  "cause IS NOT NULL AND source IN ('fallback', 'system') AND status NOT IN ('RESOLVED', 'FALSE_POSITIVE')";

/** Loads cases, all of one kind of entity, and stores what `change` makes of them. */
export async function changeCases(sql: Sql, cases: AlertCase[], change: () => void): Promise<void> {
  if (cases.length === 0) return;
  const { entity } = cases[0];
  await loadCases(sql, entity, new Map(cases.map((subject) => [subject.entityId, subject])));
  const newest = () => cases.flatMap(({ alerts }) => [...alerts.values()]);
  const alertsBefore = new Map(newest().map((tracked) => [tracked.alert.alert_id, JSON.stringify(tracked)]));
  const verdictsBefore = cases.map(({ verdicts }) => verdicts);

  change();

  const kept = new Set(newest().map(({ alert }) => alert.alert_id));
  const replaced = [...alertsBefore.keys()].filter((alertId) => !kept.has(alertId));
  const changed = newest().filter((tracked) => JSON.stringify(tracked) !== alertsBefore.get(tracked.alert.alert_id));
  const changes = cases.flatMap((subject) => subject.changes);
  await saveAlerts(sql, changes, changed, replaced);
  await saveVerdicts(
    sql,
    entity,
    cases.filter(({ verdicts }, index) => verdicts !== verdictsBefore[index]),
  );
}

/** Also locks their alerts against operators and timers. */
async function loadCases(sql: Sql, entity: string, cases: ReadonlyMap<string, AlertCase>): Promise<void> {
  const parameters = [entity, [...cases.keys()]];
  const alerts = await sql.query<Tracked>(
    'SELECT cause, alert, memory FROM alerting.alerts WHERE entity = $1 AND entity_id = ANY($2) AND cause IS NOT NULL ORDER BY number FOR UPDATE',
    parameters,
  );
  for (const tracked of alerts) cases.get(tracked.alert.entity_id)?.alerts.set(tracked.cause, tracked);
  const scored = await sql.query<{ entity_id: string; verdicts: ModelVerdict[] }>(
    'SELECT entity_id, verdicts FROM alerting.verdicts WHERE entity = $1 AND entity_id = ANY($2)',
    parameters,
  );
  for (const { entity_id, verdicts } of scored) Object.assign(cases.get(entity_id) ?? {}, { verdicts });
}

async function saveVerdicts(sql: Sql, entity: string, cases: AlertCase[]): Promise<void> {
  if (cases.length === 0) return;
  await sql.query(
    `INSERT INTO alerting.verdicts SELECT $1, key, value FROM json_each($2)
     ON CONFLICT (entity_id, entity) DO UPDATE SET verdicts = excluded.verdicts`,
    [entity, JSON.stringify(Object.fromEntries(cases.map(({ entityId, verdicts }) => [entityId, verdicts])))],
  );
}

/** Stores each alert's last revision, and queues every revision for the topic. `newest` holds each cause's newest alert. */
export async function saveAlerts(
  sql: Sql,
  changes: Alert[],
  newest: Tracked[],
  replaced: string[] = [],
): Promise<void> {
  const rows = new Map<string, Partial<Tracked>>(changes.map((alert) => [alert.alert_id, { alert }]));
  for (const tracked of newest) rows.set(tracked.alert.alert_id, tracked);
  if (rows.size === 0) return;
  // First, because a cause has only one newest alert at any moment.
  if (replaced.length > 0)
    await sql.query('UPDATE alerting.alerts SET cause = NULL, memory = NULL WHERE alert_id = ANY($1)', [replaced]);
  await sql.query(
    `INSERT INTO alerting.alerts (alert_id, cause, memory, alert)
     SELECT alert ->> 'alert_id', cause, memory, alert FROM json_to_recordset($1) AS changed (cause text, memory json, alert json)
     ON CONFLICT (alert_id) DO UPDATE SET cause = excluded.cause, memory = excluded.memory, alert = excluded.alert`,
    [JSON.stringify([...rows.values()])],
  );
  const revisions = changes.filter((alert) => !alert.suppressed);
  if (revisions.length === 0) return;
  await sql.query('INSERT INTO alerting.changes (alert) SELECT json_array_elements($1)', [JSON.stringify(revisions)]);
}
