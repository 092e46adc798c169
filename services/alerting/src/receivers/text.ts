// The words that people read, before any receiver's own markup.

import { isUnresolved } from '@portent/alert-policy';
import type { Alert, AlertMessage } from '@portent/contracts';
import { formatPeaks, plainText } from '@portent/text';
import { formatDuration, SECOND_MS } from '@portent/time';

const RESOLUTIONS = {
  recovered: 'Back to normal',
  transient: 'It has passed, and the models see nothing wrong',
  superseded: 'It no longer applies',
  operator: 'Resolved',
  removed: 'Closed by a change of the project',
  retired: 'Closed, because it has been retired',
};

/** One line of at most `length` UTF-16 units, in which no character is cut in two. */
export function line(text: string, length = Number.POSITIVE_INFINITY): string {
  const plain = plainText(text).toWellFormed();
  return plain.length <= length ? plain : `${plain.slice(0, length - 1).replace(/\p{Surrogate}$/u, '')}…`;
}

export function heading({ type, status, severity, alerts, title }: AlertMessage): string {
  const isGoodNews = status === 'resolved' || !alerts.some(isUnresolved);
  const level = alerts.find(({ change }) => change === 'escalated')?.escalation_level;
  const state = isGoodNews ? 'RESOLVED' : `${severity}${level ? `, escalated to ${level}` : ''}`;
  return `[${type === 'test' ? 'TEST' : state}] ${title}`;
}

export function headingOf(alert: Alert): string {
  return `${isUnresolved(alert) ? alert.severity : 'RESOLVED'}: ${alert.title}`;
}

export function descriptionOf({ description, values }: Alert): string {
  // Messages that release 0.1.0 queued have no values.
  return `${description} ${formatPeaks(values ?? [])}`.trimEnd();
}

/** Why this alert is in the message, and what it says. */
export function account(alert: Alert): string {
  const { change, status, resolution, actor, note, lasted_seconds } = alert;
  const description = descriptionOf(alert);
  if (!isUnresolved(alert)) {
    const how = status === 'FALSE_POSITIVE' ? 'Marked as a false positive' : RESOLUTIONS[resolution ?? 'operator'];
    const lasted = lasted_seconds === undefined ? '' : ` It lasted ${formatDuration(lasted_seconds * SECOND_MS)}.`;
    return `${how}${actor ? ` by ${actor}` : ''}${note ? `: "${note}"` : ''}.${lasted} The alert was: ${description}`;
  }
  const leads: Partial<Record<Alert['change'], string>> = {
    reopened: 'It has come back.',
    worsened: 'It has got worse.',
    spread: 'There is a new symptom.',
    escalated: 'Nobody has acknowledged it in time.',
    unsilenced: 'Its silence has ended.',
  };
  const assignee = alert.assignee && `Assigned to ${alert.assignee}.`;
  return [leads[change], description, assignee].filter(Boolean).join(' ');
}

export function rest(count: number): string {
  return `And ${count.toLocaleString('en')} more.`;
}
