// Who is to hear what. Whoever has heard that an alert is firing hears of its end, whatever routes and silences say by then.

import { isAtLeast, isUnresolved } from '@portent/alert-policy';
import { type Alert, type AlertChange, ESCALATION_LEVELS, type Scalar } from '@portent/contracts';
import { stableId } from '@portent/hashing';
import { type AlertRoute, type Grouping, labelOf, matches } from '@portent/project';

const NEWS: AlertChange[] = ['opened', 'reopened', 'worsened', 'spread', 'escalated'];

/** What one receiver has been told about one alert, and what it is still owed. */
export interface Interest {
  receiver: string;
  thread: string;
  grouping: (Grouping & { labels: Record<string, Scalar | null> }) | null;
  /** The receiver has been told that the alert is firing. */
  heard: boolean;
  /** There is something that it has not been told. */
  news: boolean;
  alert: Alert;
}

/** Every matching route counts. If several lead to one receiver, the first decides the grouping. */
function routeFor(routes: AlertRoute[], receiver: string, alert: Alert): AlertRoute | undefined {
  return routes.find(
    ({ to, match, minSeverity, minLevel }) =>
      to.includes(receiver) &&
      isAtLeast(alert.severity, minSeverity) &&
      ESCALATION_LEVELS.indexOf(alert.escalation_level) >= ESCALATION_LEVELS.indexOf(minLevel) &&
      matches(match, alert),
  );
}

/** After a revision of the alert. Undefined where the receiver has nothing to do with it. */
export function afterChange(
  before: Interest | undefined,
  receiver: string,
  alert: Alert,
  routes: AlertRoute[],
): Interest | undefined {
  if (!isUnresolved(alert)) {
    // An alert that opened and closed while its group waited is still reported, unless it was silenced.
    const isOwed = before && (before.heard || alert.silenced_by === null);
    return isOwed ? { ...before, alert, news: true } : undefined;
  }
  const route = NEWS.includes(alert.change) ? routeFor(routes, receiver, alert) : undefined;
  if (route) return { ...(before ?? { receiver, heard: false, ...threadOf(route, alert) }), alert, news: true };
  if (!before) return undefined;
  // Somebody took it on during the silence.
  const news = before.news && !(alert.change === 'unsilenced' && alert.status !== 'OPEN');
  return news || before.heard ? { ...before, alert, news } : undefined;
}

export function isToBeTold(interest: Interest | undefined): boolean {
  return Boolean(interest?.news && !(interest.alert.silenced_by && isUnresolved(interest.alert)));
}

export function afterTelling(interest: Interest): Interest | undefined {
  return isUnresolved(interest.alert) ? { ...interest, heard: true, news: false } : undefined;
}

/**
 * A pager does not page again for an incident that is open, so the alerts of a group's message that it has not heard
 * of become a thread of their own.
 */
export function splitIntoIncidents(told: Interest[]): Interest[][] {
  const fresh = told.filter(({ heard }) => !heard);
  const [first] = fresh.map(({ alert }) => `${alert.alert_id} ${alert.revision}`).sort();
  const moved = fresh.map((interest) => ({ ...interest, thread: stableId('incident', interest.thread, first) }));
  return [told.filter(({ heard }) => heard), moved].filter((some) => some.length > 0);
}

export interface GroupTimes {
  first_ms: number | null;
  due_ms: number | null;
  sent_ms: number | null;
}

/** Each change delays the message a little, so that a burst becomes one message and a lone alert does not wait long. */
export function afterNews(
  { first_ms, sent_ms }: GroupTimes,
  { waitMs, maxWaitMs, intervalMs }: Grouping,
  nowMs: number,
): GroupTimes {
  const firstMs = first_ms ?? nowMs;
  const settledMs = Math.min(nowMs + waitMs, firstMs + maxWaitMs);
  return { first_ms: firstMs, due_ms: Math.max(settledMs, sent_ms === null ? 0 : sent_ms + intervalMs), sent_ms };
}

function threadOf({ grouping }: AlertRoute, alert: Alert): Pick<Interest, 'thread' | 'grouping'> {
  if (!grouping) return { thread: alert.alert_id, grouping: null };
  const labels = Object.fromEntries(grouping.by.map((name) => [name, labelOf(alert, name)]));
  return { thread: stableId('group', JSON.stringify(labels)), grouping: { ...grouping, labels } };
}
