import type { Assessment, Detection, ValueUpdate } from '@portent/contracts';
import type { EntityKind, Project } from '@portent/project';
import type { AlertCase } from './case.ts';
import { applyClockDetection } from './clock-alerts.ts';
import { applyAssessment } from './model-alerts.ts';
import { applyDetection } from './rule-alerts.ts';
import { applyValues } from './values.ts';

/** What a detection or a model's verdict does to the alerts of one entity. */
export interface AlertEvent {
  kind: EntityKind;
  entityId: string;
  applyTo(subject: AlertCase): void;
}

/** Leaves out the signals of a rule, stream or entity kind that the project no longer has. */
export function alertEventsOf(project: Project, signals: (Detection | ValueUpdate | Assessment)[]): AlertEvent[] {
  return signals.flatMap((signal): AlertEvent[] => {
    const entityId = signal.entity_id;
    if ('verdicts' in signal) {
      const kind = project.entities.get(signal.entity);
      return kind ? [{ kind, entityId, applyTo: (subject) => applyAssessment(subject, signal.verdicts) }] : [];
    }
    const rule = project.rules.get(signal.rule);
    if (!('event' in signal)) {
      const applyTo = ({ alerts }: AlertCase) => {
        const tracked = alerts.get(`rule ${signal.rule}`);
        if (tracked) applyValues(tracked, signal);
      };
      return rule ? [{ kind: rule.stream.entity, entityId, applyTo }] : [];
    }
    const stream = signal.clock ? project.streams.get(signal.clock.stream) : rule?.stream;
    const applyTo = (subject: AlertCase) =>
      rule ? applyDetection(subject, rule, signal) : applyClockDetection(subject, signal);
    return stream ? [{ kind: stream.entity, entityId, applyTo }] : [];
  });
}
