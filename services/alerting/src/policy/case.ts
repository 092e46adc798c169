import {
  type Alert,
  type AlertPolicy,
  type Attributes,
  type ModelVerdict,
  SEVERITIES,
  type Severity,
} from '@portent/contracts';
import { stableId } from '@portent/frames';
import type { Project } from '@portent/project';
import { isoTime } from '@portent/time';

/** An alert with what the policy must remember of it. Times are by the clock of `memory.stream`. */
export interface Tracked {
  cause: string;
  alert: Alert;
  memory: {
    stream: string;
    closedMs?: number;
    /** Of a rule or a system check: when its condition stopped holding. Absent while it holds. */
    clearedMs?: number;
    /** Of models: the sensors that have led, for how long scores have been normal, and through when that is counted. */
    leaders?: string[];
    normalMs?: number;
    judgedMs?: number;
  };
}

/** One occurrence of a fault. */
export type Finding = Pick<
  Alert,
  'source' | 'rule' | 'model_id' | 'severity' | 'title' | 'description' | 'anomaly_score' | 'top_contributors'
> & { cause: string; stream: string; timeMs: number; leader?: string };

export function isUnresolved({ status }: Alert): boolean {
  return status !== 'RESOLVED' && status !== 'FALSE_POSITIVE';
}

export function revised(alert: Alert, change: Partial<Alert>, nowMs: number): Alert {
  return { ...alert, ...change, revision: alert.revision + 1, updated_at: isoTime(nowMs) };
}

export function deadline(policy: AlertPolicy, severity: Severity, nowMs: number): string {
  return isoTime(nowMs + policy.acknowledge_within[severity]);
}

/** All that alerting knows of one entity, and what has changed since it was loaded. `nowMs` is the wall clock. */
export class AlertCase {
  /** By cause, its newest alert. */
  readonly alerts = new Map<string, Tracked>();
  verdicts: ModelVerdict[] = [];
  /** Every new revision and suppressed record, in order. */
  readonly changes: Alert[] = [];

  constructor(
    readonly project: Project,
    readonly entity: string,
    readonly entityId: string,
    readonly labels: Attributes,
    readonly nowMs: number,
  ) {}

  /** One fault is one alert: an occurrence opens one, reopens a recent one, or is counted in the one that there is. */
  raise({ cause, stream, timeMs, leader, ...found }: Finding): Tracked {
    const policy = this.project.alerts;
    const tracked = this.alerts.get(cause);
    const isLongClosed = timeMs - (tracked?.memory.closedMs ?? timeMs) > policy.reopen_within;
    const opening = {
      alert_type: 'ANOMALY_DETECTED',
      status: 'OPEN',
      resolved_at: null,
      resolution: null,
      note: null,
      escalation_level: 'L1',
      sla_deadline: deadline(policy, found.severity, this.nowMs),
      sla_breached: false,
    } as const;
    const now = isoTime(this.nowMs);
    const sighting = { labels: this.labels, ...found, last_detected_at: isoTime(timeMs) };
    const leaders = leader === undefined ? [] : [leader];

    if (!tracked || isLongClosed) {
      const alert: Alert = {
        alert_id: stableId('alert', this.entity, this.entityId, cause, timeMs),
        revision: 1,
        entity: this.entity,
        entity_id: this.entityId,
        ...sighting,
        ...opening,
        first_detected_at: isoTime(timeMs),
        created_at: now,
        updated_at: now,
        occurrences: 1,
        suppressed: false,
        duplicate_of: null,
      };
      const opened = { cause, alert, memory: { stream, leaders } };
      this.alerts.set(cause, opened);
      this.changes.push(alert);
      return opened;
    }

    const { alert, memory } = tracked;
    const occurrences = alert.occurrences + 1;
    const isWorse = SEVERITIES.indexOf(found.severity) > SEVERITIES.indexOf(alert.severity);
    const hasNewLeader = leader !== undefined && !memory.leaders?.includes(leader);
    if (hasNewLeader) memory.leaders = [...(memory.leaders ?? []), leader];

    if (alert.status === 'RESOLVED' || (alert.status === 'FALSE_POSITIVE' && isWorse)) {
      memory.closedMs = undefined;
      this.revise(tracked, { ...sighting, ...opening, occurrences });
    } else if (isWorse) {
      // A more urgent deadline replaces a later one.
      const sla_deadline = [alert.sla_deadline, opening.sla_deadline].sort()[0];
      this.revise(tracked, { ...sighting, alert_type: 'ANOMALY_ESCALATED', sla_deadline, occurrences });
    } else if (hasNewLeader && isUnresolved(alert)) {
      this.revise(tracked, { ...sighting, severity: alert.severity, alert_type: 'ANOMALY_SUSTAINED', occurrences });
    } else {
      // The alert keeps the words that were announced; those of the repeat are in its suppressed record.
      const { last_detected_at, anomaly_score } = sighting;
      const highest = anomaly_score === null ? alert.anomaly_score : Math.max(anomaly_score, alert.anomaly_score ?? 0);
      // But a sensor that led only in passing gives them back to an earlier one, once that scores as high.
      const { title, description, top_contributors, model_id } = sighting;
      const leadsAgain =
        leader !== undefined && title !== alert.title && highest === anomaly_score && isUnresolved(alert);
      const words = leadsAgain ? { title, description, top_contributors, model_id } : {};
      this.revise(tracked, { ...words, last_detected_at, anomaly_score: highest, occurrences });
      this.changes.push({
        ...tracked.alert,
        ...sighting,
        alert_id: stableId('repeat', alert.alert_id, occurrences),
        revision: 1,
        first_detected_at: last_detected_at,
        created_at: now,
        occurrences: 1,
        suppressed: true,
        duplicate_of: alert.alert_id,
      });
    }
    return tracked;
  }

  resolve(tracked: Tracked, resolution: 'recovered' | 'transient' | 'superseded', timeMs: number): void {
    if (!isUnresolved(tracked.alert)) return;
    tracked.memory.closedMs = timeMs;
    this.revise(tracked, {
      status: 'RESOLVED',
      alert_type: 'ANOMALY_RESOLVED',
      resolution,
      resolved_at: isoTime(timeMs),
    });
  }

  revise(tracked: Tracked, change: Partial<Alert>): void {
    tracked.alert = revised(tracked.alert, change, this.nowMs);
    this.changes.push(tracked.alert);
  }
}
