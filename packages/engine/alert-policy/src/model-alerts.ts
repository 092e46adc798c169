import type { AlertPolicy, ModelVerdict, Severity } from '@portent/contracts';
import type { Model } from '@portent/project';
import type { AlertCase } from './case.ts';
import { weighCauses } from './main-cause.ts';
import { isUnresolved } from './revisions.ts';
import { evaluateByScores } from './rule-alerts.ts';
import { modelWording } from './wording.ts';

const CAUSE = 'models';
/** A score this much above the highest that was called a false positive is not covered by that verdict. */
const CLEARLY_HIGHER = 0.1;

/** Evaluates an entity's scores from runs that were due together, along with the other models' unexpired scores. */
export function applyAssessment(subject: AlertCase, verdicts: ModelVerdict[]): void {
  const { models, alerts: policy } = subject.project;
  const modelOf = ({ model }: ModelVerdict) => models.get(model) as Model;
  const isRepeat = (verdict: ModelVerdict) =>
    subject.verdicts.some(({ model, run }) => model === verdict.model && run >= verdict.run);
  const news = verdicts.filter((verdict) => models.has(verdict.model) && !isRepeat(verdict));
  if (news.length === 0 || subject.isRetired) return;

  const dueMs = Math.max(...news.map((verdict) => verdict.due_ms));
  const periodOf = (verdict: ModelVerdict) => {
    const { schedule, view } = modelOf(verdict);
    return schedule ? schedule.next(verdict.due_ms) - verdict.due_ms : view.stepMs;
  };
  const isCurrent = (verdict: ModelVerdict) =>
    models.has(verdict.model) && dueMs <= verdict.due_ms + periodOf(verdict) + policy.scores_expire_after;
  const latest = new Map([...subject.verdicts, ...news].map((verdict) => [verdict.model, verdict]));
  subject.verdicts = [...latest.values()].filter((verdict) => news.includes(verdict) || isCurrent(verdict));

  const flagged = subject.verdicts.filter(({ flag }) => flag).sort((a, b) => b.score - a.score);
  const newlyFlagged = flagged.find((verdict) => news.includes(verdict));
  const tracked = subject.alerts.get(CAUSE);
  if (newlyFlagged) {
    const [{ model, score, contributors }] = flagged;
    const { leader, ...wording } = modelWording(subject, flagged, modelOf(flagged[0]).view.features);
    const earlier = (tracked && isUnresolved(tracked.alert) && tracked.memory.causes) || [];
    const top_contributors = contributors.map(({ feature }) => feature);
    const { causes, words } = weighCauses(earlier, { ...wording, top_contributors }, score);
    const { alert, memory } = subject.raise({
      cause: CAUSE,
      stream: modelOf(newlyFlagged).view.stream.name,
      timeMs: newlyFlagged.window_end_ms,
      source: 'model',
      rule: null,
      model_id: model,
      severity: severityOf(policy, score, flagged.length),
      anomaly_score: score,
      overridesVerdict: score >= (tracked?.memory.peakScore ?? score) + CLEARLY_HIGHER,
      flaggedBy: flagged.map((verdict) => verdict.model),
      leader,
      ...words,
    });
    Object.assign(memory, { normalMs: 0, judgedMs: dueMs, causes });
    if (isUnresolved(alert)) memory.peakScore = Math.max(score, memory.peakScore ?? score);
  } else if (tracked && tracked.memory.closedMs === undefined) {
    const { memory } = tracked;
    // A run counts for at most one period of its schedule, because missing data is not recovery.
    const observedMs = Math.min(dueMs - (memory.judgedMs ?? dueMs), ...news.map(periodOf));
    if (flagged.length === 0) memory.normalMs = (memory.normalMs ?? 0) + Math.max(0, observedMs);
    memory.judgedMs = Math.max(dueMs, memory.judgedMs ?? dueMs);
    if ((memory.normalMs ?? 0) >= policy.resolve_after) subject.resolve(tracked, 'recovered', dueMs);
  }

  for (const other of subject.alerts.values()) if (other.alert.source === 'rule') evaluateByScores(subject, other);
}

function severityOf(policy: AlertPolicy, score: number, modelsFlagging: number): Severity {
  const agree = modelsFlagging >= policy.agreement;
  if (score > policy.critical_above) return 'CRITICAL';
  if (score > policy.high_above && agree) return 'HIGH';
  return score > policy.medium_above || agree ? 'MEDIUM' : 'LOW';
}
