import { type Alert, type AlertChange, type AlertPolicy, SEVERITIES, type Severity } from '@portent/contracts';
import { isoTime } from '@portent/time';

export function isUnresolved({ status }: Alert): boolean {
  return status !== 'RESOLVED' && status !== 'FALSE_POSITIVE';
}

export function isAtLeast(severity: Severity, least: Severity): boolean {
  return SEVERITIES.indexOf(severity) >= SEVERITIES.indexOf(least);
}

export function revised(alert: Alert, change: AlertChange, fields: Partial<Alert>, nowMs: number): Alert {
  return {
    ...alert,
    change,
    actor: null,
    note: null,
    ...fields,
    revision: alert.revision + 1,
    updated_at: isoTime(nowMs),
  };
}

export function deadline(policy: AlertPolicy, severity: Severity, nowMs: number): string {
  return isoTime(nowMs + policy.acknowledge_within[severity]);
}
