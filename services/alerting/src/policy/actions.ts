import type { Alert, AlertAction, AlertPolicy, AlertStatus } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { isoTime } from '@portent/time';
import { deadline, isUnresolved, revised } from './case.ts';

const TRANSITIONS: Record<AlertAction, { to: AlertStatus; from: AlertStatus[] }> = {
  acknowledge: { to: 'ACKNOWLEDGED', from: ['OPEN'] },
  start: { to: 'IN_PROGRESS', from: ['OPEN', 'ACKNOWLEDGED'] },
  resolve: { to: 'RESOLVED', from: ['OPEN', 'ACKNOWLEDGED', 'IN_PROGRESS'] },
  'false-positive': { to: 'FALSE_POSITIVE', from: ['OPEN', 'ACKNOWLEDGED', 'IN_PROGRESS', 'RESOLVED'] },
};

/** The alert after an operator's action. Repeating an action changes nothing. */
export function act(alert: Alert, action: AlertAction, note: string | undefined, nowMs: number): Alert {
  if (alert.suppressed)
    throw new PortentError('conflict', `This is the record of a repeat. Act on the alert ${alert.duplicate_of}.`);
  const { to, from } = TRANSITIONS[action];
  if (alert.status === to) return alert;
  if (!from.includes(alert.status)) {
    throw new PortentError(
      'conflict',
      `The alert is ${alert.status}, and "${action}" is for one that is ${from.join(' or ')}.`,
    );
  }
  const changed = revised(alert, { status: to, note: note ?? null }, nowMs);
  if (isUnresolved(changed)) return changed;
  return {
    ...changed,
    alert_type: 'ANOMALY_RESOLVED',
    resolution: 'operator',
    resolved_at: alert.resolved_at ?? isoTime(nowMs),
  };
}

/** For an open alert whose deadline has passed. The next level gets as long again. */
export function escalate(alert: Alert, policy: AlertPolicy, nowMs: number): Alert {
  const escalation_level = alert.escalation_level === 'L1' ? 'L2' : 'L3';
  const sla_deadline = deadline(policy, alert.severity, nowMs);
  return revised(alert, { alert_type: 'ANOMALY_ESCALATED', escalation_level, sla_breached: true, sla_deadline }, nowMs);
}
