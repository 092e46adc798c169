import type { Alert, AlertPolicy, Match } from '@portent/contracts';
import { matches } from '@portent/project';
import { deadline, revised } from './revisions.ts';
import { withWorkOrder } from './work-orders.ts';

/** A silence or a maintenance window that is active. */
export interface InForce {
  id: string;
  match: Match;
}

export function silencerOf(silences: InForce[], alert: Alert): string | null {
  const matching = silences.filter(({ match }) => matches(match, alert)).map(({ id }) => id);
  return matching.find((id) => id === alert.silenced_by) ?? matching[0] ?? null;
}

/** Applies the silences in force to an unresolved alert. When a silence ends, the alert's deadline starts again. */
export function underSilences(alert: Alert, silences: InForce[], policy: AlertPolicy, nowMs: number): Alert {
  const silenced_by = silencerOf(silences, alert);
  if (silenced_by === alert.silenced_by) return alert;
  if (silenced_by !== null) return revised(alert, 'silenced', { silenced_by }, nowMs);
  const sla_deadline = deadline(policy, alert.severity, nowMs);
  return withWorkOrder(revised(alert, 'unsilenced', { silenced_by, sla_deadline }, nowMs), policy);
}
