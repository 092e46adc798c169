// What an experiment's outcomes show. An ordinary test is valid only if it is looked at once, at a size fixed in advance.
// These intervals are confidence sequences (Robbins's normal mixture): they hold at all sizes at once, so a report may
// be read at any time, also where a bandit has steered the traffic by the outcomes so far.
import type { Experiment, ExperimentRequest } from '@portent/contracts';

/** The mixture's precision, in samples. Intervals are then tightest, for their size, at some hundreds. */
const MIXTURE = 50;
/** A bandit shares this much evenly, so that every arm can still be evaluated. */
const EXPLORATION = 0.1;
const SAMPLES_TO_STEER = 10;

export interface ArmTotals {
  version: number;
  predictions: number;
  outcomes: number;
  samples: number;
  mean: number | null;
  variance: number | null;
  /** Every sample lies in [0, 1]. */
  isRate: boolean;
}

type Design = Pick<ExperimentRequest, 'kind' | 'arms' | 'metric' | 'min_samples' | 'confidence'>;
type Range = [number, number];

export type Findings = Pick<Experiment, 'verdict' | 'winner' | 'p_value' | 'arms'> & { leader?: number };

/** `totals` are in the order of the design's arms. */
export function evaluateExperiment(design: Design, totals: ArmTotals[]): Findings {
  const { metric, min_samples, confidence } = design;
  const sign = metric === 'reward' ? 1 : -1;
  const isRate = totals.every((arm) => arm.isRate) && metric !== 'error';
  const variances = variancesOf(totals, isRate);
  const spreads = totals.map(({ samples }, at) => (variances[at] * (samples + MIXTURE)) / samples ** 2);
  const penalties = totals.map(({ samples }) => Math.log((samples + MIXTURE) / MIXTURE) / 2);
  const pairs = (totals.length * (totals.length - 1)) / 2;
  const around = (centre: number, arms: number[], claims: number): Range => {
    const sum = (values: number[]) => arms.reduce((total, at) => total + values[at], 0);
    const reach = Math.sqrt(2 * sum(spreads) * (Math.log(claims / (1 - confidence)) + sum(penalties)));
    return [centre - reach, centre + reach];
  };

  const hasEnoughSamples = totals.every(({ samples }) => samples >= min_samples);
  const merits = totals.map(({ mean }) => sign * (mean ?? 0));
  const leader = merits.indexOf(Math.max(...merits));
  const shares = sharesOf(design, totals);
  const arms = totals.map(({ version, predictions, outcomes, samples, mean }, at) => {
    const [low, high] = around(mean ?? 0, [at], totals.length);
    const interval: Range = [isRate || metric === 'error' ? Math.max(0, low) : low, isRate ? Math.min(1, high) : high];
    return {
      ...{ version, share: shares[at], predictions, outcomes, samples, mean },
      interval: samples >= min_samples ? interval : null,
      behind_leader:
        hasEnoughSamples && at !== leader ? around(merits[leader] - merits[at], [leader, at], pairs) : null,
    };
  });
  if (!hasEnoughSamples) return { verdict: 'not_enough_data', winner: null, p_value: null, arms };

  const pValues = totals.map((_, at) => {
    if (at === leader) return 0;
    const gap = merits[leader] - merits[at];
    const evidence = gap === 0 ? 0 : gap ** 2 / (2 * (spreads[leader] + spreads[at]));
    return Math.min(1, pairs * Math.exp(penalties[leader] + penalties[at] - evidence));
  });
  const p_value = Math.max(...pValues);
  const { version } = totals[leader];
  const hasWon = p_value < 1 - confidence;
  return { verdict: hasWon ? 'winner' : 'undecided', winner: hasWon ? version : null, leader: version, p_value, arms };
}

/** A bandit gives each arm a share equal to its chance of being the best, which is equivalent to Thompson sampling. */
export function sharesOf({ kind, arms, metric }: Design, totals: ArmTotals[]): number[] {
  if (kind === 'split' || totals.some(({ samples }) => samples < SAMPLES_TO_STEER))
    return normalised(arms.map(({ weight = 1 }) => weight));
  const variances = variancesOf(totals, totals.every(({ isRate }) => isRate) && metric !== 'error');
  const posteriors = totals.map(({ mean, samples }, at) => ({
    centre: (metric === 'reward' ? 1 : -1) * (mean ?? 0),
    deviation: Math.sqrt(variances[at] / samples) || Number.MIN_VALUE,
  }));
  const chances = posteriors.map((own) => {
    const rivals = posteriors.filter((other) => other !== own);
    let chance = 0;
    for (let z = -5; z <= 5; z += 0.125) {
      const drawn = own.centre + z * own.deviation;
      const beaten = rivals.map(({ centre, deviation }) => normalShareBelow((drawn - centre) / deviation));
      chance += beaten.reduce((product, share) => product * share, Math.exp(-(z * z) / 2));
    }
    return chance;
  });
  return normalised(chances).map((chance) => (1 - EXPLORATION) * chance + EXPLORATION / arms.length);
}

/** An arm that has not met its rare large outcome yet would look steady, so none is taken as steadier than the average. */
function variancesOf(totals: ArmTotals[], isRate: boolean): number[] {
  const samples = totals.reduce((sum, arm) => sum + arm.samples, 0);
  const pooled = totals.reduce((sum, arm) => sum + arm.samples * (arm.variance ?? 0), 0) / samples;
  return totals.map(({ variance }) => Math.max(variance ?? 0, pooled, isRate && pooled === 0 ? 1 / samples : 0));
}

function normalised(weights: number[]): number[] {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return weights.map((weight) => weight / total);
}

/** Within 0.0003. */
function normalShareBelow(z: number): number {
  return (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (z + 0.044715 * z ** 3))) / 2;
}
