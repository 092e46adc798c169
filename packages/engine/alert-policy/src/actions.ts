import type { Alert, AlertAction, AlertChange, AlertPolicy, AlertStatus } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { isoTime } from '@portent/time';
import { deadline, isUnresolved, revised } from './revisions.ts';
import { hasOpenOrder, openOrder } from './work-orders.ts';

export interface Act {
  action: AlertAction;
  actor?: string;
  note?: string;
  assignee?: string | null;
  /** The action is on many alerts, so it must not replace a verdict that somebody gave to one of them. */
  keepsVerdict?: boolean;
}

const STEPS = {
  acknowledge: { change: 'acknowledged', to: 'ACKNOWLEDGED', from: ['OPEN'] },
  start: { change: 'started', to: 'IN_PROGRESS', from: ['OPEN', 'ACKNOWLEDGED'] },
} as const;

/** The alert after an operator's action. Repeating an action changes nothing, but its note is kept. */
export function act(alert: Alert, request: Act, nowMs: number): Alert {
  if (alert.suppressed)
    throw new PortentError('conflict', `This is the record of a repeat. Act on the alert ${alert.duplicate_of}.`);
  const { action, actor = null, note: given = null } = request;
  const note = action === 'accept' ? `Accepted as normal. ${given ?? ''}`.trim() : given;
  const isNewNote = note !== null && (note !== alert.note || action === 'comment');
  const [change, fields] = effectOf(alert, request, nowMs) ?? (isNewNote ? (['commented', {}] as const) : []);
  const replacesVerdict = fields && 'verdict' in fields && fields.verdict !== alert.verdict;
  if (request.keepsVerdict && replacesVerdict && isClosedWithVerdict(alert)) {
    const verdict = alert.verdict === 'confirmed' ? 'confirmed as a fault' : 'marked as a false positive';
    throw new PortentError('conflict', `The alert is ${verdict}. To change that, act on this alert alone.`);
  }
  return change ? revised(alert, change, { ...fields, actor, note }, nowMs) : alert;
}

export function isClosedWithVerdict(alert: Alert): boolean {
  return alert.verdict !== null && !isUnresolved(alert);
}

function effectOf(
  alert: Alert,
  { action, assignee = null }: Act,
  nowMs: number,
): [AlertChange, Partial<Alert>] | undefined {
  if (action === 'comment') return undefined;
  if (action === 'assign') return assignee === alert.assignee ? undefined : ['assigned', { assignee }];
  if (action === 'work-order') return hasOpenOrder(alert) ? undefined : ['work_order', openOrder(alert)];
  if (action === 'acknowledge' || action === 'start') {
    const { change, to, from } = STEPS[action];
    if (alert.status === to) return undefined;
    if ((from as readonly AlertStatus[]).includes(alert.status)) return [change, { status: to }];
    throw new PortentError(
      'conflict',
      `The alert is ${alert.status}, and "${action}" is for one that is ${from.join(' or ')}.`,
    );
  }

  // An alert that is closed already can still get a verdict, or another.
  const closing = isUnresolved(alert)
    ? ({ alert_type: 'ANOMALY_RESOLVED', resolution: 'operator', resolved_at: isoTime(nowMs) } as const)
    : {};
  if (action === 'resolve') {
    const isSaid = alert.status === 'RESOLVED' && alert.verdict === 'confirmed';
    return isSaid ? undefined : ['resolved', { ...closing, status: 'RESOLVED', verdict: 'confirmed' }];
  }
  const work_order_status = hasOpenOrder(alert) ? 'CANCELLED' : alert.work_order_status;
  // The change was real and is no fault, so it gets no verdict. A false positive would also hide the next fault.
  if (action === 'accept') return ['resolved', { ...closing, status: 'RESOLVED', verdict: null, work_order_status }];
  if (alert.status === 'FALSE_POSITIVE') return undefined;
  return ['false_positive', { ...closing, status: 'FALSE_POSITIVE', verdict: 'false_positive', work_order_status }];
}

/** The time of the alert's next escalation. */
export function escalatesAt({ status, suppressed, silenced_by, escalation_level, sla_deadline }: Alert): string | null {
  return status === 'OPEN' && !suppressed && !silenced_by && escalation_level !== 'L3' ? sla_deadline : null;
}

/** Escalates an open alert whose deadline has passed. The next level gets a deadline of the same length. */
export function escalate(alert: Alert, policy: AlertPolicy, nowMs: number): Alert {
  const escalation_level = alert.escalation_level === 'L1' ? 'L2' : 'L3';
  const sla_deadline = deadline(policy, alert.severity, nowMs);
  const fields = { alert_type: 'ANOMALY_ESCALATED', escalation_level, sla_breached: true, sla_deadline } as const;
  return revised(alert, 'escalated', fields, nowMs);
}
