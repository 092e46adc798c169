import type { Detection } from '@portent/contracts';
import type { Rule } from '@portent/project';
import type { AlertCase, Tracked } from './case.ts';
import { isUnresolved } from './revisions.ts';
import { ruleWording } from './wording.ts';

export function applyDetection(subject: AlertCase, rule: Rule, detection: Detection): void {
  const { event, time_ms: timeMs } = detection;
  const cause = `rule ${rule.name}`;
  const tracked = subject.alerts.get(cause);
  if (event === 'fired') {
    const { name, severity, stream } = rule;
    const facts = { source: 'rule', rule: name, model_id: rule.model ?? null, severity, anomaly_score: null } as const;
    const fields = rule.when?.inputs.flatMap((input) =>
      'field' in input ? [stream.fields[input.field].name] : [],
    ) ?? ['reading_count'];
    const top_contributors = [...new Set([...(detection.culprits ?? []), ...fields])];
    const raised = subject.raise({
      cause,
      stream: stream.name,
      timeMs,
      sinceMs: detection.since_ms,
      flaggedBy: rule.model ? [rule.model] : [],
      ...facts,
      top_contributors,
      ...ruleWording(subject, rule, detection),
    });
    raised.memory.clearedMs = undefined;
  } else if (tracked && event === 'cleared') {
    tracked.memory.clearedMs = timeMs;
    // Scores of later windows may have come first, if the rules were lagging.
    judgeByScores(subject, tracked);
  } else if (tracked) {
    subject.resolve(tracked, 'recovered', timeMs);
  }
}

/** A high score sustains a rule's alert. Low ones resolve it, but only from windows that end after its condition cleared. */
export function judgeByScores(subject: AlertCase, tracked: Tracked): void {
  const { alert, memory } = tracked;
  const { sustain_above, normal_below } = subject.project.alerts;
  const later = subject.verdicts.filter((verdict) => verdict.window_end_ms > Date.parse(alert.last_detected_at));
  const [highest] = later.sort((a, b) => b.score - a.score);
  if (!isUnresolved(alert) || !highest) return;

  const newestMs = Math.max(...later.map((verdict) => verdict.window_end_ms));
  if (highest.score > sustain_above && alert.alert_type !== 'ANOMALY_SUSTAINED') {
    subject.revise(tracked, 'sustained', {
      alert_type: 'ANOMALY_SUSTAINED',
      anomaly_score: highest.score,
      model_id: highest.model,
    });
  } else if (highest.score < normal_below && memory.clearedMs !== undefined && newestMs > memory.clearedMs) {
    subject.resolve(tracked, 'transient', newestMs);
  }
}
