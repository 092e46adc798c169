import type { Alert, AlertFilter } from '@portent/contracts';
import { Listing, type Sql } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { labelMistake, namesOfAlerts, type Project } from '@portent/project';
import { isoTime } from '@portent/time';

export async function alertsMatching(sql: Sql, project: Project, filter: AlertFilter) {
  await refuseUnknownNames(sql, project, filter);
  refuseBackwardPeriod(filter);
  const where = new Listing<{ alert: Alert }>(sql, 'alerting.alerts', { columns: 'number, alert' })
    .add('entity = ?', filter.entity)
    .add('entity_id = ?', filter.entity_id)
    .add('status = ANY(?)', filter.status)
    .add('severity = ANY(?)', filter.severity)
    .add('source = ?', filter.source)
    .add('rule = ?', filter.rule)
    .add('model_id = ?', filter.model_id)
    .add('assignee = ?', filter.assignee)
    .add('(silenced_by IS NOT NULL) = ?', filter.silenced)
    .add('strpos(words, ?) > 0', filter.search?.trim().normalize().toLowerCase())
    .add('first_detected_at >= ?', filter.from === undefined ? undefined : isoTime(filter.from))
    .add('first_detected_at < ?', filter.to === undefined ? undefined : isoTime(filter.to));
  for (const label of [filter.label ?? []].flat()) {
    const name = label.slice(0, label.indexOf('='));
    refuseUnknownLabel(project, 'label', name);
    where.add("coalesce(labels ->> ?, '') = ?", name, label.slice(name.length + 1));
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
  for (const field of ['rule', 'model_id', 'entity'] as const) {
    const [name, names] = [filter[field], namesOfAlerts(project)[field]];
    if (name === undefined || names.includes(name)) continue;
    const stored = await sql.query(`SELECT FROM alerting.alerts WHERE ${field} = $1 LIMIT 1`, [name]);
    const what = field.replace('_id', '');
    const hint = `${suggest(name, names)}${field === 'entity' ? ' For one of them, use entity_id.' : ''}`;
    if (stored.length === 0)
      throw new PortentError('invalid', `${field}: the project has no ${what} ${quote(name)}. ${hint}`);
  }
}
