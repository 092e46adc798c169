import type { Severity, SystemCheck } from '@portent/contracts';
import type { AlertCase } from './case.ts';

/** The `entity` of system alerts. Their `entity_id` is a model, a stream, a receiver, a topic, or the name below. */
export const SYSTEM = 'system';
/** Models mostly expire together, for one cause, so they share one alert. */
export const ALL_MODELS = 'scoring';

const CHECKS: Record<SystemCheck, { severity: Severity; title(subject: string): string }> = {
  expired_scores: { severity: 'CRITICAL', title: () => 'Scores have expired' },
  stale_features: { severity: 'HIGH', title: (stream) => `The features of ${stream} are stale` },
  silent_stream: { severity: 'HIGH', title: (stream) => `The stream ${stream} has gone silent` },
  failing_receiver: { severity: 'HIGH', title: (receiver) => `Messages are not reaching ${receiver}` },
  lost_input: { severity: 'HIGH', title: (topic) => `Kafka has lost messages of ${topic}` },
  score_leap: { severity: 'HIGH', title: (model) => `The scores of ${model} have leapt` },
  low_coverage: { severity: 'MEDIUM', title: (model) => `Too few entities are scored by ${model}` },
  failed_runs: { severity: 'MEDIUM', title: (model) => `Too many runs of ${model} have failed` },
  late_runs: { severity: 'MEDIUM', title: (model) => `Too many runs of ${model} have been late` },
  feature_drift: { severity: 'MEDIUM', title: (model) => `The features of ${model} have drifted` },
  failed_retraining: { severity: 'MEDIUM', title: (model) => `Retraining ${model} has failed` },
};

export interface CheckResult {
  check: SystemCheck;
  /** The description of the problem, or null if there is none. */
  problem: string | null;
  /** The models that the problem concerns. */
  models: string[];
  stream: string;
  timeMs: number;
  sinceMs?: number;
  /** For a problem that is an event: when it last happened. */
  happenedMs?: number;
}

/** Checks are repeated all the time, so a problem counts once: when it begins, happens again, or spreads to another model. */
export function applyCheck(
  subject: AlertCase,
  { check, problem, models, stream, timeMs, sinceMs, happenedMs = Number.NEGATIVE_INFINITY }: CheckResult,
): void {
  const cause = `system ${check}`;
  const tracked = subject.alerts.get(cause);
  const holds = tracked !== undefined && tracked.memory.clearedMs === undefined;
  if (problem === null) {
    if (!holds) return;
    Object.assign(tracked.memory, { clearedMs: timeMs, leaders: [] });
    subject.resolve(tracked, 'recovered', timeMs);
    return;
  }
  const leader = models.find((model) => !tracked?.memory.leaders?.includes(model));
  if (holds && leader === undefined && happenedMs <= Date.parse(tracked.alert.last_detected_at)) return;
  const { memory } = subject.raise({
    cause,
    stream,
    timeMs,
    sinceMs,
    leader,
    source: 'system',
    rule: check,
    model_id: models[0] ?? null,
    severity: CHECKS[check].severity,
    title: CHECKS[check].title(subject.entityId),
    description: problem,
    anomaly_score: null,
    top_contributors: [],
  });
  Object.assign(memory, { clearedMs: undefined, leaders: models });
}
