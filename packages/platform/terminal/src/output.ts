import type { Alert, Page } from '@portent/contracts';
import { formatInstant, plainText } from '@portent/text';

type Cell = string | number | null | undefined;

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}

export function printTable(header: string[], rows: Cell[][]): void {
  const lines = [header, ...rows].map((row) => row.map((cell) => plainText(String(cell ?? '-'))));
  const widths = header.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column].length), 0));
  for (const line of lines)
    console.log(
      line
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    );
}

export function printPage<Item>(
  page: Page<Item>,
  json: boolean | undefined,
  none: string,
  print: (items: Item[]) => void,
): void {
  if (json) printJson(page);
  else if (page.items.length === 0) console.error(none);
  else print(page.items);
  if (page.next && !json) console.error('There are more. Raise --limit, or use the API.');
}

/** Three lines: what, why, and the facts to find it by. */
export function printAlert(alert: Alert, { withId = true } = {}): void {
  const state = alert.resolved_at
    ? `${alert.status.toLowerCase()} ${formatInstant(alert.resolved_at)}`
    : alert.status.toLowerCase();
  const facts = [
    state.replace('_', ' '),
    alert.occurrences > 1 && `${alert.occurrences} times`,
    alert.alert_type === 'ANOMALY_SUSTAINED' && alert.source === 'rule' && `confirmed by ${alert.model_id}`,
    alert.sla_breached && `escalated to ${alert.escalation_level}`,
    alert.silenced_by && !alert.resolved_at && 'silenced',
    alert.assignee && `assigned to ${alert.assignee}`,
    withId && alert.work_order_status && `work order ${alert.work_order_status.toLowerCase().replace('_', ' ')}`,
    alert.rule && `rule ${alert.rule}`,
    ...Object.entries(alert.labels).flatMap(([name, value]) => (typeof value === 'string' ? [`${name} ${value}`] : [])),
    withId && `id ${alert.alert_id}`,
  ];
  const lines = [alert.title, alert.description, facts.filter(Boolean).join(', ')].map(plainText);
  console.log(`${alert.severity.padEnd(10)}${lines.join(`\n${' '.repeat(10)}`)}`);
}
