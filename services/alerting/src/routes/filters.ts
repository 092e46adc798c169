import { type Alert, type AlertFilter, type AlertOrder, SEVERITIES } from '@portent/contracts';
import { Listing, type Sql } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { labelMistake, namesOfAlerts, type Project } from '@portent/project';
import { isoTime } from '@portent/time';
import { OPENING_NUMBER } from '../store/alerts.ts';

const SEVERITY_FIRST = `array_position('{${SEVERITIES}}', severity) * ${2 ** 48} + ${OPENING_NUMBER}`;

export async function alertsMatching(sql: Sql, project: Project, filter: AlertFilter, order: AlertOrder = 'newest') {
  await refuseUnknownNames(sql, project, filter);
  refuseBackwardPeriod(filter);
  const table = `(SELECT *, ${order === 'severity' ? SEVERITY_FIRST : OPENING_NUMBER} AS place FROM alerting.alerts) alerts`;
  const options = { by: 'place', columns: 'place, alert', oldestFirst: order === 'oldest' };
  const where = new Listing<{ alert: Alert }>(sql, table, options)
    .add('entity = ?', filter.entity)
    .add('entity_id = ?', filter.entity_id)
    .add('status = ANY(?)', filter.status)
    .add('severity = ANY(?)', filter.severity)
    .add('source = ?', filter.source)
    .add('rule = ?', filter.rule)
    .add('model_id = ?', filter.model_id)
    .add('? = ANY(flagged_by)', filter.flagged_by)
    .add("(status = 'OPEN' AND alert ->> 'sla_breached' = 'true') = ?", filter.overdue)
    .add('assignee = ?', filter.assignee)
    .add('(silenced_by IS NOT NULL) = ?', filter.silenced)
    .add('strpos(words, ?) > 0', filter.search?.trim().normalize().toLowerCase())
    .add('first_detected_at >= ?', filter.from === undefined ? undefined : isoTime(filter.from))
    .add('first_detected_at < ?', filter.to === undefined ? undefined : isoTime(filter.to));
  for (const label of [filter.label ?? []].flat()) {
    const name = label.slice(0, label.indexOf('='));
    refuseUnknownLabel(project, 'label', name);
    where.add("coalesce(trim(labels ->> ?), '') = ?", name, label.slice(name.length + 1).trim());
  }
  return where;
}

export function refuseBackwardPeriod({ from, to }: { from?: number; to?: number }): void {
  if (Number(from) > Number(to)) throw new PortentError('invalid', 'from: it lies after "to". Swap them.');
}

export function refuseUnknownLabel(project: Project, parameter: string, name: string): void {
  const mistake = labelMistake(project, name, []);
  if (mistake) throw new PortentError('invalid', `${parameter}: ${mistake}`);
}

/**
 * A mistyped name must not look like "no alerts". A name that has left the project still finds the alerts that it
 * raised.
 */
async function refuseUnknownNames(sql: Sql, project: Project, filter: AlertFilter): Promise<void> {
  for (const field of ['rule', 'model_id', 'flagged_by', 'entity'] as const) {
    const [name, names] = [filter[field], namesOfAlerts(project)[field === 'flagged_by' ? 'model_id' : field]];
    if (name === undefined || names.includes(name)) continue;
    const [what, column] = field === 'flagged_by' ? ['model', 'ANY(flagged_by)'] : [field.replace('_id', ''), field];
    const stored = await sql.query(`SELECT FROM alerting.alerts WHERE $1 = ${column} LIMIT 1`, [name]);
    const hint = `${suggest(name, names)}${field === 'entity' ? ' For one of them, use entity_id.' : ''}`;
    if (stored.length === 0)
      throw new PortentError('invalid', `${field}: the project has no ${what} ${quote(name)}. ${hint}`);
  }
}
