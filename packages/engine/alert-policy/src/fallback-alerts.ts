import { type Model, rowCondition } from '@portent/project';
import type { StoredRow } from '@portent/windows';
import type { AlertCase } from './case.ts';
import { fallbackWording } from './wording.ts';

/** Evaluates an entity's newest row by a model's fallback rules. Rules of one name share an alert, whatever their models. */
export function applyFallback(subject: AlertCase, model: Model, row: StoredRow): void {
  const { view } = model;
  const policy = subject.project.alerts;
  const timeMs = row.windowEndMs;
  for (const [rule, formula] of model.fallback) {
    const cause = `fallback ${rule}`;
    const tracked = subject.alerts.get(cause);
    const judgedMs = tracked?.memory.judgedMs ?? Number.NEGATIVE_INFINITY;
    const holds = rowCondition(view, formula, () => subject.labels)(row);
    // A second outage may begin on the window with which the first ended.
    const isAgain = timeMs === judgedMs && tracked?.alert.resolution === 'superseded';
    if (holds === undefined || (timeMs <= judgedMs && !isAgain)) continue;
    if (holds) {
      const { memory } = subject.raise({
        cause,
        stream: view.stream.name,
        timeMs,
        source: 'fallback',
        rule,
        model_id: model.name,
        severity: policy.fallback_severity,
        anomaly_score: null,
        ...fallbackWording(subject, model, rule, formula, row),
      });
      Object.assign(memory, { normalMs: 0, judgedMs: timeMs });
    } else if (tracked) {
      // A row vouches for its own window at most: missing data is not recovery.
      const normalMs = (tracked.memory.normalMs ?? 0) + Math.min(timeMs - judgedMs, view.windowMs);
      Object.assign(tracked.memory, { normalMs, judgedMs: timeMs });
      if (normalMs >= policy.resolve_after) subject.resolve(tracked, 'recovered', timeMs);
    }
  }
}
