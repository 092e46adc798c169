import { isUnresolved } from '@portent/alert-policy';
import type { Alert } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import type { Project, Receiver } from '@portent/project';
import { receiverTypeOf } from '../receivers/receiver-types.ts';
import { takeChangedOrders } from '../work-orders/store.ts';
import { addDeliveries } from './delivery-store.ts';
import { afterChange, afterNews, afterTelling, type Interest, isToBeTold, splitIntoIncidents } from './interest.ts';
import { firingIn, type Group, groupsOf, interestsIn, newsOf, replaceInterests, saveGroups } from './interest-store.ts';
import type { Composer, Notification } from './messages.ts';
import { withdrawSilenced } from './silenced.ts';
import { labelVerdicts } from './verdict-labels.ts';

const CHANGES_AT_ONCE = 1000;
const GROUPS_AT_ONCE = 100;
export const WAITING = `SELECT FROM alerting.changes WHERE NOT dispatched UNION ALL SELECT FROM alerting.work_orders WHERE NOT dispatched
  UNION ALL SELECT FROM alerting.groups WHERE due_ms <= $1 LIMIT 1`;

/** Turns changes of alerts and work orders into deliveries. Each round is one transaction, in one replica at a time. */
export class Dispatcher {
  constructor(
    readonly project: Project,
    readonly database: Database,
    readonly composer: Composer,
  ) {}

  async run(now: () => number, stopping: AbortSignal): Promise<void> {
    while (!stopping.aborted && (await this.database.query(WAITING, [now()])).length > 0) {
      await this.database.exclusively('dispatching alerts', async (sql) => {
        const nowMs = now();
        const changes = await this.#takeChanges(sql, nowMs);
        const ofAlerts = await this.#route(sql, changes, nowMs);
        const notifications = [...ofAlerts, ...(await this.#takeOrders(sql)), ...(await this.#takeGroups(sql, nowMs))];
        await addDeliveries(sql, notifications, nowMs);
        const silenced = changes.flatMap(({ change, alert_id }) => (change === 'silenced' ? [alert_id] : []));
        if (silenced.length > 0) await withdrawSilenced(sql, this.composer, silenced);
      });
    }
  }

  async #takeChanges(sql: Sql, nowMs: number): Promise<Alert[]> {
    const rows = await sql.query<{ alert: Alert }>(
      `WITH taken AS (
         UPDATE alerting.changes SET dispatched = true
         WHERE id = ANY(ARRAY(SELECT id FROM alerting.changes WHERE NOT dispatched ORDER BY id LIMIT ${CHANGES_AT_ONCE}))
         RETURNING id, alert
       ) SELECT alert FROM taken ORDER BY id`,
    );
    const changes = rows.map(({ alert }) => alert);
    await labelVerdicts(this.database, this.project, changes, nowMs);
    return changes;
  }

  async #route(sql: Sql, changes: Alert[], nowMs: number): Promise<Notification[]> {
    const { receivers, routes } = this.project.notifications;
    if (changes.length === 0 || receivers.size === 0) return [];

    const stored = await interestsIn(
      sql,
      changes.map(({ alert_id }) => alert_id),
    );
    const interests = new Map<string, Interest | undefined>(
      stored.map((one) => [`${one.receiver} ${one.alert.alert_id}`, one]),
    );
    const notifications: Notification[] = [];
    const waiting: Interest[] = [];
    for (const alert of changes) {
      for (const receiver of receivers.values()) {
        const key = `${receiver.name} ${alert.alert_id}`;
        const before = interests.get(key);
        const interest = afterChange(before, receiver.name, alert, routes);
        interests.set(key, interest);
        if (interest?.grouping) {
          if (isToBeTold(interest) && !isToBeTold(before)) waiting.push(interest);
        } else if (interest && (isToBeTold(interest) || isTakenOn(receiver, before, alert))) {
          notifications.push(
            ...this.composer.ofAlerts(receiver, [interest], isUnresolved(alert) ? { [alert.severity]: 1 } : {}),
          );
          interests.set(key, afterTelling(interest));
        }
      }
    }
    await replaceInterests(
      sql,
      stored,
      [...interests.values()].filter((interest) => interest !== undefined),
    );
    if (waiting.length > 0) await postpone(sql, waiting, nowMs);
    return notifications;
  }

  async #takeOrders(sql: Sql): Promise<Notification[]> {
    const orders = await takeChangedOrders(sql, CHANGES_AT_ONCE);
    const receiver = this.project.notifications.receivers.get(this.project.alerts.work_orders.receiver ?? '');
    return receiver ? orders.map((order) => this.composer.ofWorkOrder(receiver, order)) : [];
  }

  async #takeGroups(sql: Sql, nowMs: number): Promise<Notification[]> {
    const due = await sql.query<Group>(
      `SELECT * FROM alerting.groups WHERE due_ms <= $1 ORDER BY due_ms LIMIT ${GROUPS_AT_ONCE}`,
      [nowMs],
    );
    const notifications: Notification[] = [];
    for (const group of due) {
      const receiver = this.project.notifications.receivers.get(group.receiver);
      const told = (await newsOf(sql, group)).filter(isToBeTold);
      Object.assign(group, { first_ms: null, due_ms: null, sent_ms: told.length > 0 ? nowMs : (group.sent_ms ?? 0) });
      if (!receiver || told.length === 0) continue;
      for (const ofThread of receiverTypeOf(receiver).keepsIncidents ? splitIntoIncidents(told) : [told])
        notifications.push(...(await this.#tell(sql, receiver, ofThread)));
    }
    if (due.length > 0) await saveGroups(sql, due);
    return notifications;
  }

  async #tell(sql: Sql, receiver: Receiver, told: Interest[]): Promise<Notification[]> {
    await replaceInterests(
      sql,
      told,
      told.flatMap((interest) => afterTelling(interest) ?? []),
    );
    const firing = await firingIn(sql, told[0]);
    const isOnlyFewer = Object.keys(firing).length > 0 && !told.some(({ alert }) => isUnresolved(alert));
    return isOnlyFewer && receiverTypeOf(receiver).keepsIncidents ? [] : this.composer.ofAlerts(receiver, told, firing);
  }
}

/** A pager must learn that it may stop. */
function isTakenOn(receiver: Receiver, before: Interest | undefined, { status }: Alert): boolean {
  return Boolean(
    receiverTypeOf(receiver).keepsIncidents && before?.heard && before.alert.status === 'OPEN' && status !== 'OPEN',
  );
}

async function postpone(sql: Sql, news: Interest[], nowMs: number): Promise<void> {
  const groups = new Map((await groupsOf(sql, news)).map((group) => [`${group.receiver} ${group.thread}`, group]));
  for (const { receiver, thread, grouping } of news) {
    const key = `${receiver} ${thread}`;
    const times = groups.get(key) ?? { first_ms: null, due_ms: null, sent_ms: null };
    if (grouping) groups.set(key, { receiver, thread, ...afterNews(times, grouping, nowMs) });
  }
  await saveGroups(sql, [...groups.values()]);
}
