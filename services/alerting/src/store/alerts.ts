import { type AlertCase, escalatesAt, type InForce, type Tracked } from '@portent/alert-policy';
import type { Alert, ModelVerdict } from '@portent/contracts';
import { type Sql, shareLock, type Transaction } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { addSpans, closeSpans } from '../evaluation/spans.ts';
import { followAlerts } from '../work-orders/store.ts';

export const UNRESOLVED = "status NOT IN ('RESOLVED', 'FALSE_POSITIVE')";
/** Opening alerts takes this lock shared, and changing the silences in force takes it exclusively. */
export const SILENCES_LOCK = 'silences in force';

/** Rises with each opening and reopening, in the words of its index. */
export const OPENING_NUMBER = 'coalesce(reopened_number, number)';

const COPIED = [
  'entity',
  'entity_id',
  'labels',
  'source',
  'rule',
  'model_id',
  'flagged_by',
  'severity',
  'status',
  'verdict',
  'assignee',
  'silenced_by',
  'suppressed',
  'first_detected_at',
] as const;
const COLUMNS = ['alert_id', 'cause', 'memory', 'alert', 'words', 'escalates_at', ...COPIED];

/** Only the newest alert of its cause has a cause and a memory. */
export type Stored = Pick<Tracked, 'alert'> & { cause: string | null; memory: Tracked['memory'] | null };

/** Unresolved fallback and system alerts, in the words of their index. */
export const STANDING = `cause IS NOT NULL AND source IN ('fallback', 'system') AND ${UNRESOLVED}`;

/** Loads the cases of entities of one kind, calls `change`, and stores the changes. */
export async function changeCases(sql: Transaction, cases: AlertCase[], change: () => void): Promise<void> {
  if (cases.length === 0) return;
  const { entity } = cases[0];
  await shareLock(sql, SILENCES_LOCK);
  const silences = await silencesInForce(sql);
  for (const subject of cases) subject.silences = silences;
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
  await addSpans(sql, cases);
  await saveModelVerdicts(
    sql,
    entity,
    cases.filter(({ verdicts }, index) => verdicts !== verdictsBefore[index]),
  );
}

async function silencesInForce(sql: Sql): Promise<InForce[]> {
  return (await sql.query<{ silences: InForce[] }>('SELECT silences FROM alerting.in_force'))[0].silences;
}

export function noSuchAlert(alertId: string): PortentError {
  const whole = /^[\da-f-]{4,35}$/.test(alertId) ? ' Give its whole id.' : '';
  return new PortentError('not-found', `There is no alert ${quote(alertId)}.${whole} "portent alerts" lists them.`);
}

/** Stores each selected alert that `revise` changes. The selection must lock the alerts. */
export async function reviseAlerts(
  sql: Sql,
  [condition, ...parameters]: [string, ...unknown[]],
  revise: (stored: Stored) => Alert,
): Promise<Alert[]> {
  const found = await sql.query<Stored>(
    `SELECT cause, memory, alert FROM alerting.alerts WHERE ${condition}`,
    parameters,
  );
  const after = found.map((stored) => ({ ...stored, alert: revise(stored) }));
  const changed = after.filter(({ alert }, index) => alert !== found[index].alert);
  await saveAlerts(
    sql,
    changed.map(({ alert }) => alert),
    changed,
  );
  return after.map(({ alert }) => alert);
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

async function saveModelVerdicts(sql: Sql, entity: string, cases: AlertCase[]): Promise<void> {
  if (cases.length === 0) return;
  await sql.query(
    `INSERT INTO alerting.verdicts SELECT $1, key, value FROM json_each($2)
     ON CONFLICT (entity_id, entity) DO UPDATE SET verdicts = excluded.verdicts`,
    [entity, JSON.stringify(Object.fromEntries(cases.map(({ entityId, verdicts }) => [entityId, verdicts])))],
  );
}

/** Stores each alert's last revision, and queues every revision for the topic. `newest` holds each cause's newest alert. */
async function saveAlerts(sql: Sql, changes: Alert[], newest: Stored[], replaced: string[] = []): Promise<void> {
  const rows = new Map<string, Partial<Stored> & { alert: Alert }>(changes.map((alert) => [alert.alert_id, { alert }]));
  for (const tracked of newest) rows.set(tracked.alert.alert_id, tracked);
  if (rows.size === 0) return;
  // This comes first, because a cause has only one newest alert at any moment.
  if (replaced.length > 0)
    await sql.query('UPDATE alerting.alerts SET cause = NULL, memory = NULL WHERE alert_id = ANY($1)', [replaced]);
  await sql.query(
    `INSERT INTO alerting.alerts (${COLUMNS}) SELECT ${COLUMNS} FROM json_populate_recordset(NULL::alerting.alerts, $1)
     ON CONFLICT (alert_id) DO UPDATE SET (${COLUMNS}) = (${COLUMNS.map((column) => `excluded.${column}`)})`,
    [JSON.stringify([...rows.values()].map((row) => ({ ...row, ...copiesOf(row.alert) })))],
  );
  const revisions = changes.filter((alert) => !alert.suppressed);
  if (revisions.length === 0) return;
  await sql.query(
    "INSERT INTO alerting.changes (alert_id, alert) SELECT alert ->> 'alert_id', alert FROM json_array_elements($1) AS alert",
    [JSON.stringify(revisions)],
  );
  await moveToTop(
    sql,
    revisions.filter(({ change }) => change === 'reopened'),
  );
  await followAlerts(sql, revisions);
  await closeSpans(sql, revisions, (alertId) => rows.get(alertId)?.memory);
}

async function moveToTop(sql: Sql, alerts: Alert[]): Promise<void> {
  if (alerts.length === 0) return;
  await sql.query(
    "UPDATE alerting.alerts SET reopened_number = nextval(pg_get_serial_sequence('alerting.alerts', 'number')) WHERE alert_id = ANY($1)",
    [alerts.map(({ alert_id }) => alert_id)],
  );
}

function copiesOf(alert: Alert) {
  return {
    ...Object.fromEntries(COPIED.map((field) => [field, alert[field]])),
    alert_id: alert.alert_id,
    words: `${alert.title} ${alert.description}`.normalize().toLowerCase(),
    escalates_at: escalatesAt(alert),
  };
}
