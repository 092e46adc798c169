import { isUnresolved } from '@portent/alert-policy';
import type { Alert, AlertMessage } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { receiverTypeOf } from '../receivers/receiver-types.ts';
import type { Interest } from './interest.ts';
import { firingIn, interestsIn, replaceInterests } from './interest-store.ts';
import type { Composer } from './messages.ts';

interface Queued {
  message: AlertMessage;
  alert_ids: string[];
  attempts: number;
  is_in_flight: boolean;
}

/**
 * Takes alerts that have just been silenced out of the messages that still wait. Their receivers are owed the news
 * again, and get it if the alert outlasts the silence. News of an alert's end stays.
 */
export async function withdrawSilenced(sql: Sql, composer: Composer, alertIds: string[]): Promise<void> {
  const queued = await sql.query<Queued>(
    `SELECT message, alert_ids, attempts, EXISTS (
       SELECT FROM alerting.attempts WHERE delivery_id = d.delivery_id AND attempt ->> 'duration_ms' IS NULL
     ) AS is_in_flight FROM alerting.deliveries d
     WHERE status = 'pending' AND alert_ids && $1 AND message ->> 'type' = 'alerts' ORDER BY number FOR UPDATE`,
    [alertIds],
  );
  if (queued.length === 0) return;
  const silenced = (await interestsIn(sql, alertIds)).filter(({ alert }) => alert.silenced_by && isUnresolved(alert));
  const interests = new Map(silenced.map((one) => [`${one.receiver} ${one.alert.alert_id}`, one]));

  for (const { message, alert_ids, attempts, is_in_flight } of queued) {
    const receiver = composer.project.notifications.receivers.get(message.receiver);
    if (!receiver) continue;
    const withdrawn: Interest[] = [];
    const kept: Alert[] = [];
    for (const alert of await alertsOf(sql, message, alert_ids)) {
      const interest = interests.get(`${receiver.name} ${alert.alert_id}`);
      // A pager still learns that somebody has taken an alert on.
      if (!interest || !isUnresolved(alert) || alert.change === 'acknowledged' || alert.change === 'started') {
        kept.push(alert);
        continue;
      }
      // An attempt that timed out may have opened an incident, which must be closed.
      const mayHaveHeard = is_in_flight || (attempts > 0 && receiverTypeOf(receiver).keepsIncidents);
      if (['opened', 'reopened'].includes(alert.change) && !mayHaveHeard) interest.heard = false;
      interest.news = true;
      withdrawn.push(interest);
    }
    if (withdrawn.length === 0) continue;
    await replaceInterests(sql, withdrawn, withdrawn);

    const { delivery_id, thread } = message;
    if (kept.length === 0) {
      await sql.query("UPDATE alerting.deliveries SET status = 'silenced' WHERE delivery_id = $1", [delivery_id]);
      continue;
    }
    const told = kept.map((alert) => ({ ...withdrawn[0], thread, alert }));
    const [rest] = composer.ofAlerts(receiver, told, await firingIn(sql, told[0]));
    await sql.query('UPDATE alerting.deliveries SET message = $2, alert_ids = $3 WHERE delivery_id = $1', [
      delivery_id,
      { ...rest.message, delivery_id },
      rest.alertIds,
    ]);
  }
}

/** A long message only counts its last alerts, so those are read as they are now. */
async function alertsOf(sql: Sql, { alerts, omitted }: AlertMessage, alertIds: string[]): Promise<Alert[]> {
  if (omitted === 0) return alerts;
  const unlisted = await sql.query<{ alert: Alert }>('SELECT alert FROM alerting.alerts WHERE alert_id = ANY($1)', [
    alertIds.slice(alerts.length),
  ]);
  return [...alerts, ...unlisted.map(({ alert }) => alert)];
}
