import { sum } from '@portent/collections';
import type { CanaryLimits, CanaryReport, Gate } from '@portent/contracts';
import { gate, meanDifference, type ValuePair, valueDistributions, verdictOf } from '@portent/prediction';
import { accuracyOf, divergence, histogramOf } from '@portent/scoring';

const TOP = 100;

export interface Said {
  score: number;
  flag: boolean;
}

/** Both versions' results for one row, and the row's label if it has one. */
export interface Pair {
  candidate: Said;
  released: Said;
  isFault?: boolean;
}

export interface Comparison {
  fleet: Pair[];
  /** The cohorts that have their own model. A small cohort could go wholly wrong without moving the fleet's numbers. */
  cohorts: ReadonlyMap<string, Pair[]>;
  /** Absent where there are no labels. */
  labelled?: Pair[];
  /** Judged by the caller. */
  further?: Gate[];
  /** A regression's predictions. It flags nothing, and its difference and distributions are given in their unit. */
  values?: ValuePair[];
  /** True if known outcomes show the candidate to be no worse. Its divergence from the release then only warns. */
  isNoWorse?: boolean;
}

export type Subject = Pick<CanaryReport, 'candidate_version' | 'released_version' | 'training_set'>;

export function evaluateCanary(subject: Subject, comparison: Comparison, limits: CanaryLimits): CanaryReport {
  const { fleet, cohorts, labelled, further = [], values, isNoWorse } = comparison;
  const rows = fleet.length;
  if (rows < limits.min_rows) {
    const summary = `The canary needs ${limits.min_rows} rows that both versions can score, and there are ${rows}. "canary.min_rows" in the project sets that.`;
    return { verdict: 'not_enough_data', ...subject, rows, gates: [], summary };
  }

  const difference = meanDifference(
    values ?? fleet.map((pair) => ({ candidate: pair.candidate.score, released: pair.released.score })),
  );
  const ofValues = values && valueDistributions(values);
  const [low, high] = ofValues?.range ?? [0, 1];
  const releasedTop = new Set(highest(fleet, 'released'));
  const overlap = highest(fleet, 'candidate').filter((pair) => releasedTop.has(pair)).length / releasedTop.size;
  const [flagged, diverged] = blockingGates(fleet, limits);
  const gates = [
    gate('score_difference', difference, 'under', limits.max_score_difference * (high - low), 'warn'),
    ...(values ? [] : [flagged]),
    gate('top_overlap', overlap, 'atLeast', limits.min_top_overlap, 'warn'),
    isNoWorse && diverged.result === 'block' ? { ...diverged, result: 'warn' as const } : diverged,
    ...(labelled ? accuracyGates(labelled, limits) : []),
    ...further,
  ];
  for (const [cohort, pairs] of cohorts) {
    const enough = gate('rows', pairs.length, 'atLeast', limits.min_rows, 'warn');
    const measured = pairs.length > 0 ? blockingGates(pairs, limits) : [];
    // Too few rows cannot block, but what they show is still worth a warning.
    const hints = measured
      .filter(({ result }) => result === 'block')
      .map((each): Gate => ({ ...each, result: 'warn' }));
    const own = enough.result === 'pass' ? measured : [enough, ...hints];
    gates.push(...own.map((each) => ({ ...each, cohort })));
  }

  const { verdict, details } = verdictOf(gates);
  const source = subject.training_set ? ' of the training set' : '';
  const summary = `The canary ${verdict} on ${rows} rows${source} against version ${subject.released_version}${details}`;
  return { verdict, ...subject, rows, gates, distributions: ofValues ?? distributionsOf(fleet), summary };
}

function distributionsOf(pairs: Pair[]): { candidate: number[]; released: number[] } {
  const of = (side: 'candidate' | 'released') => histogramOf(pairs.map((pair) => pair[side].score));
  return { candidate: of('candidate'), released: of('released') };
}

function blockingGates(pairs: Pair[], limits: CanaryLimits): Gate[] {
  const change = Math.abs(sum(pairs.map(({ candidate, released }) => Number(candidate.flag) - Number(released.flag))));
  const { candidate, released } = distributionsOf(pairs);
  return [
    gate('flagged_change', change / pairs.length, 'atMost', limits.max_flagged_change, 'block'),
    gate('divergence', divergence(candidate, released), 'under', limits.max_divergence, 'block'),
  ];
}

/** AUC evaluates the order of the scores, and F1 the threshold too. */
function accuracyGates(pairs: Pair[], limits: CanaryLimits): Gate[] {
  const [candidate, released] = (['candidate', 'released'] as const).map((side) =>
    accuracyOf(pairs.flatMap(({ isFault, ...pair }) => (isFault === undefined ? [] : [{ ...pair[side], isFault }]))),
  );
  return (['auc', 'f1'] as const).map((measure) => {
    const [before, after] = [released[measure], candidate[measure]];
    const drop = before === null || after === null ? null : before - after;
    return gate(`${measure}_drop`, drop, 'atMost', limits.max_accuracy_drop, 'block');
  });
}

function highest(pairs: Pair[], side: 'candidate' | 'released'): Pair[] {
  return pairs.toSorted((a, b) => b[side].score - a[side].score).slice(0, TOP);
}
