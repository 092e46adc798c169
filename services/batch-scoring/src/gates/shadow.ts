import { sum } from '@portent/collections';
import type { ShadowLimits, ShadowReport } from '@portent/contracts';
import { distributionOf } from '@portent/feature-store';
import { gate, verdictOf } from '@portent/prediction';
import { binOf, histogramOf, ratio } from '@portent/scoring';
import { DAY_MS, isoTime } from '@portent/time';
import { addTotals } from '../runs/totals.ts';
import type { Said } from './canary.ts';

/** The totals of a shadow so far. Times follow the watermark. */
export interface ShadowTotals {
  forMs: number;
  /** Set by the first run. */
  untilMs?: number;
  runs: number;
  failedRuns: number;
  comparedWith: string[];
  /** By UTC day. */
  days: Record<string, { rows: number; total: number }>;
  /** Rows that the released models scored; of those, rows that the candidate did too; and of those, the rest. */
  theirs: number;
  shared: number;
  agreed: number;
  moreFlags: number;
  /** The score distributions of the shared rows. If several released models scored a row, the highest score counts. */
  distributions: NonNullable<ShadowReport['distributions']>;
}

/** A candidate's scores beside the released models'. The comparisons of a run's shards add up to that of the run. */
export interface Comparison extends Pick<ShadowTotals, 'theirs' | 'shared' | 'agreed' | 'moreFlags' | 'distributions'> {
  /** The candidate's scores, and their sum. */
  rows: number;
  total: number;
}

export interface ShadowRun {
  dueMs: number;
  failed: boolean;
  /** A run without results has none. */
  comparison?: Comparison;
  releasedModels: string[];
}

export function emptyShadowTotals(forMs: number): ShadowTotals {
  return {
    forMs,
    runs: 0,
    failedRuns: 0,
    comparedWith: [],
    days: {},
    theirs: 0,
    shared: 0,
    agreed: 0,
    moreFlags: 0,
    distributions: { candidate: histogramOf([]), released: histogramOf([]) },
  };
}

/** Both maps are by entity. */
export function compare(candidate: ReadonlyMap<string, Said>, released: ReadonlyMap<string, Said>): Comparison {
  const total = sum([...candidate.values()].map(({ score }) => score));
  const distributions = { candidate: histogramOf([]), released: histogramOf([]) };
  const found = {
    rows: candidate.size,
    total,
    theirs: released.size,
    shared: 0,
    agreed: 0,
    moreFlags: 0,
    distributions,
  };
  for (const [entityId, theirs] of released) {
    const own = candidate.get(entityId);
    if (own === undefined) continue;
    found.shared++;
    found.agreed += Number(own.flag === theirs.flag);
    found.moreFlags += Number(own.flag) - Number(theirs.flag);
    distributions.candidate[binOf(own.score)]++;
    distributions.released[binOf(theirs.score)]++;
  }
  return found;
}

export function addRun(before: ShadowTotals, { dueMs, failed, comparison, releasedModels }: ShadowRun): ShadowTotals {
  const { rows = 0, total = 0, ...counts } = comparison ?? {};
  const days = rows > 0 ? { [Math.floor(dueMs / DAY_MS)]: { rows, total } } : {};
  return {
    ...before,
    ...addTotals<Partial<ShadowTotals>>(before, { ...counts, days, runs: 1, failedRuns: Number(failed) }),
    untilMs: before.untilMs ?? dueMs + before.forMs,
    comparedWith: [...new Set([...before.comparedWith, ...releasedModels])].sort(),
  };
}

export function evaluateShadow(
  version: number,
  tally: ShadowTotals,
  state: ShadowReport['state'],
  limits: ShadowLimits,
): ShadowReport {
  const days = Object.values(tally.days);
  const rows = sum(days.map((day) => day.rows));
  const until = tally.untilMs === undefined ? null : isoTime(tally.untilMs);
  const facts = { state, candidate_version: version, compared_with: tally.comparedWith, runs: tally.runs, rows, until };
  if (rows < limits.min_rows && tally.failedRuns === 0) {
    const summary = `The shadow of version ${version} needs ${limits.min_rows} scores, and has ${rows}.`;
    return { verdict: 'not_enough_data', ...facts, gates: [], summary };
  }

  const { theirs, shared, agreed, moreFlags } = tally;
  const deviation = days.length < 2 ? null : distributionOf(days.map((day) => day.total / day.rows)).std;
  const gates = [
    gate('failed_runs', tally.failedRuns, 'atMost', 0, 'block'),
    gate('daily_deviation', deviation, 'under', limits.max_daily_deviation, 'block'),
    gate('agreement', ratio(agreed, shared), 'over', limits.min_agreement, 'block'),
    gate('coverage', ratio(shared, theirs), 'atLeast', limits.min_coverage, 'block'),
    gate('flagged_change', ratio(Math.abs(moreFlags), shared), 'atMost', limits.max_flagged_change, 'block'),
  ];
  const { verdict, details } = verdictOf(gates);
  const summary = `The shadow of version ${version} ${verdict} on ${rows} scores${state === 'running' ? ' so far' : ''}${details}`;
  return { verdict, ...facts, gates, distributions: tally.distributions, summary };
}
