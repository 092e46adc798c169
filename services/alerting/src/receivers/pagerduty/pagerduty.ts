import type { AlertMessage } from '@portent/contracts';
import { postJson } from '../http.ts';
import type { ReceiverOf, ReceiverType } from '../receiver-type.ts';
import { account, descriptionOf, headingOf, line, rest } from '../text.ts';

const MAX_SUMMARY = 1024;
const MAX_NAME = 255;
/** With `maxAlerts`, this keeps an event under 512 kB. */
const MAX_DETAIL = 2000;
/** PagerDuty answers 400 to a wrong routing key, which can be mended. */
const REFUSALS = [413, 422];
const SEVERITIES = { CRITICAL: 'critical', HIGH: 'error', MEDIUM: 'warning', LOW: 'info' };

/** Events API v2. A thread is one incident, which ends with the thread's last alert. */
export const pagerduty: ReceiverType<ReceiverOf<'pagerduty'>> = {
  maxAlerts: 50,
  keepsIncidents: true,
  secretsOf: ({ routing_key }) => [routing_key],
  send: ({ url, routing_key }, message, nowMs, signal) =>
    postJson(url, JSON.stringify({ routing_key, ...pagerDutyEvent(message) }), {}, nowMs, signal, REFUSALS),
};

function pagerDutyEvent({ thread, status, group, alerts, omitted, title, severity, url, project }: AlertMessage) {
  const [first] = alerts;
  if (status === 'resolved') return { event_action: 'resolve', dedup_key: thread };
  const isAcknowledgement = !group && (first.change === 'acknowledged' || first.change === 'started');
  if (isAcknowledgement) return { event_action: 'acknowledge', dedup_key: thread };
  const isOne = first.title === title;
  const details = alerts.map((alert) => line(`${headingOf(alert)}. ${account(alert)}`, MAX_DETAIL));
  return {
    event_action: 'trigger',
    dedup_key: thread,
    client: 'Portent',
    client_url: url,
    links: [{ href: url, text: 'Open in Portent' }],
    payload: {
      summary: line(isOne ? `${title}: ${descriptionOf(first)}` : title, MAX_SUMMARY),
      source: line(isOne ? first.entity_id : project, MAX_NAME),
      severity: SEVERITIES[severity],
      timestamp: first.last_detected_at,
      class: first.rule ?? 'anomaly',
      group: line(project, MAX_NAME),
      custom_details: { alerts: omitted > 0 ? [...details, rest(omitted)] : details },
    },
  };
}
