import type { CanaryLimits, CanaryReport } from '@portent/contracts';

const TOP = 100;
const BINS = 10;

/** One version's scores. Both versions scored the same rows, in the same order. */
export interface CanarySide {
  version: number;
  scores: number[];
  flags: boolean[];
}

type Gate = CanaryReport['gates'][number];

export function judgeCanary(candidate: CanarySide, released: CanarySide, limits: CanaryLimits): CanaryReport {
  const rows = candidate.scores.length;
  const report = { candidate_version: candidate.version, released_version: released.version, rows };
  if (rows < limits.min_rows) {
    const summary = `The canary needs ${limits.min_rows} rows that both versions can score, and there are ${rows}.`;
    return { verdict: 'not_enough_data', ...report, gates: [], summary };
  }

  const difference = sum(candidate.scores.map((score, row) => Math.abs(score - released.scores[row]))) / rows;
  const flaggedChange = Math.abs(flagged(candidate) - flagged(released)) / rows;
  const releasedTop = new Set(highest(released));
  const overlap = highest(candidate).filter((row) => releasedTop.has(row)).length / releasedTop.size;
  const [p, q] = [histogram(candidate), histogram(released)];
  const divergence = sum(p.map((share, bin) => share * Math.log(share / q[bin])));

  const gate = (name: string, value: number, limit: number, passes: boolean, otherwise: Gate['result']): Gate => {
    return { gate: name, value, limit, result: passes ? 'pass' : otherwise };
  };
  const gates = [
    gate('score_difference', difference, limits.max_score_difference, difference < limits.max_score_difference, 'warn'),
    gate(
      'flagged_change',
      flaggedChange,
      limits.max_flagged_change,
      flaggedChange <= limits.max_flagged_change,
      'block',
    ),
    gate('top_overlap', overlap, limits.min_top_overlap, overlap >= limits.min_top_overlap, 'warn'),
    gate('divergence', divergence, limits.max_divergence, divergence < limits.max_divergence, 'block'),
  ];
  const missed = gates.filter(({ result }) => result !== 'pass');
  const verdict = missed.some(({ result }) => result === 'block') ? 'blocked' : missed.length > 0 ? 'warned' : 'passed';
  const details = missed.map(({ gate, value, limit }) => `${gate} is ${value?.toFixed(3)} (limit ${limit})`).join(', ');
  const summary = `The canary ${verdict} on ${rows} rows against version ${released.version}${details && `: ${details}`}.`;
  return { verdict, ...report, gates, summary };
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function flagged({ flags }: CanarySide): number {
  return flags.filter(Boolean).length;
}

function highest({ scores }: CanarySide): number[] {
  return [...scores.keys()].sort((a, b) => scores[b] - scores[a]).slice(0, TOP);
}

/** Each bin starts with one, so that an empty bin gives no infinite divergence. */
function histogram({ scores }: CanarySide): number[] {
  const counts: number[] = new Array(BINS).fill(1);
  for (const score of scores) counts[Math.min(BINS - 1, Math.floor(score * BINS))]++;
  return counts.map((count) => count / (scores.length + BINS));
}
