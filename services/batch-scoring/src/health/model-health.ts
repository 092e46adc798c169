import { sum } from '@portent/collections';
import type { AlertPolicy, ModelReport, Run } from '@portent/contracts';
import type { Model } from '@portent/project';
import { type LeapState, uncovered } from '@portent/scoring';
import { formatDuration } from '@portent/time';

/** The first window after a start, and the last before a silence, are incomplete for a whole fleet. */
const UNCOVERED_RUNS = 2;

/** The state that a model's runs leave for its next run and for its system alerts. */
export interface ModelHealth {
  leap?: LeapState;
  /** If the latest runs published nothing, the due time of the first such run. */
  missingDueMs?: number;
  lowCoverage?: { runs: number; coverage: number; skipped: Run['skipped'] };
}

/** Scheduled runs within `alerts.runs_over`. */
export interface RunCounts {
  all: number;
  failed: number;
  late: number;
  lastError: string | null;
}

export function afterScheduledRun(health: ModelHealth, run: Run, model: Model, policy: AlertPolicy): ModelHealth {
  if (run.status !== 'succeeded') return { ...health, missingDueMs: health.missingDueMs ?? Date.parse(run.due_at) };
  const skipped = uncovered(model, run.skipped);
  const coverage = run.coverage ?? 1;
  const isLow = coverage < policy.min_coverage && sum(Object.values(skipped)) >= policy.min_uncovered;
  const runs = (health.lowCoverage?.runs ?? 0) + 1;
  return { leap: health.leap, lowCoverage: isLow ? { runs, coverage, skipped } : undefined };
}

export function problemsOf(
  { name, leap: limits }: Model,
  policy: AlertPolicy,
  { leap, lowCoverage }: ModelHealth,
  { all, failed, late, lastError }: RunCounts,
): ModelReport['problems'] {
  const problems: ModelReport['problems'] = {
    low_coverage: null,
    failed_runs: null,
    late_runs: null,
    score_leap: null,
  };
  const ofRuns = `of its ${all} runs in ${formatDuration(policy.runs_over)}`;
  if (lowCoverage && lowCoverage.runs >= UNCOVERED_RUNS) {
    const reasons = Object.entries(lowCoverage.skipped).map(
      ([reason, count]) => `${count} ${reason.replace('_', ' ')}`,
    );
    problems.low_coverage =
      `It scored ${percent(lowCoverage.coverage)} of the active entities (limit ${percent(policy.min_coverage)}), and ` +
      `skipped ${reasons.join(', ')}. Set the attribute "retired" on those that are out of service.`;
  }
  if ((all - failed) / all < policy.min_success_rate)
    problems.failed_runs = `${failed} ${ofRuns} failed; ${percent(policy.min_success_rate)} should succeed. ${lastError}`;
  if ((all - late) / all < policy.min_timely_rate) {
    problems.late_runs =
      `${late} ${ofRuns} ended over ${formatDuration(policy.timely_within)} after their features were ready; ` +
      `${percent(policy.min_timely_rate)} should end within that.`;
  }
  if (leap?.leap) {
    const next = leap.paused
      ? `It is paused, and its fallback rules stand in. If the scores are right: portent models resume ${name}`
      : 'A fault of the whole fleet looks the same, so they were published.';
    problems.score_leap =
      `The scores of version ${leap.version}, now ${leap.leap.mean.toFixed(2)} on average, diverge from its recent runs ` +
      `by ${leap.leap.divergence.toFixed(2)} (limit ${limits.max_divergence}). ${next}`;
  }
  return problems;
}

export function percent(share: number): string {
  return `${Math.floor(share * 1000 + 1e-9) / 10}%`;
}
