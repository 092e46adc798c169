import { isUnresolved } from '@portent/alert-policy';
import type { Alert } from '@portent/contracts';
import { isoTime } from '@portent/time';
import { postJson } from '../http.ts';
import type { Outcome, ReceiverOf, ReceiverType } from '../receiver-type.ts';
import { descriptionOf, line } from '../text.ts';

/** An alert outlives this many missed repeats, so that a restart of Portent does not resolve it. */
const REPEATS_TO_LIVE = 15;

export const alertmanager: ReceiverType<ReceiverOf<'alertmanager'>> = {
  maxAlerts: 500,
  listsAll: true,
  send: (receiver, { alerts }, nowMs, signal) => postAlerts(receiver, alerts, nowMs, signal),
};

export function postAlerts(
  receiver: ReceiverOf<'alertmanager'>,
  alerts: Alert[],
  nowMs: number,
  signal: AbortSignal,
): Promise<Outcome> {
  const url = new URL(receiver.url);
  url.pathname = url.pathname.replace(/(\/api\/v2\/alerts)?\/?$/, '/api/v2/alerts');
  const liveUntil = isoTime(nowMs + REPEATS_TO_LIVE * receiver.resend_every);
  const body = alerts.map((alert) => postable(alert, receiver.labels, liveUntil));
  return postJson(url, JSON.stringify(body), receiver.headers, nowMs, signal);
}

/** Labels are an alert's identity there, so what can change while it is firing is an annotation. */
function postable(alert: Alert, own: Record<string, string>, liveUntil: string) {
  const { alert_id, entity, entity_id, source, rule, severity, status, escalation_level, anomaly_score } = alert;
  const asText = (values: Record<string, unknown>) =>
    Object.fromEntries(
      Object.entries(values).flatMap(([name, value]) => (value === null ? [] : [[name, line(String(value))]])),
    );
  return {
    labels: asText({ ...alert.labels, alertname: rule ?? 'anomaly', entity, entity_id, source, ...own, alert_id }),
    annotations: asText({
      summary: alert.title,
      description: descriptionOf(alert),
      severity,
      status,
      escalation_level,
      anomaly_score,
    }),
    // A device's clock may be a little ahead, and an alert may not end before it starts.
    startsAt: [alert.first_detected_at, alert.created_at, alert.updated_at].sort()[0],
    endsAt: isUnresolved(alert) ? liveUntil : alert.updated_at,
    generatorURL: alert.url,
  };
}
