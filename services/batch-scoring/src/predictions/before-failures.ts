// The part of a canary that tries two models of remaining life on the time before recorded failures.
import type { Gate } from '@portent/contracts';
import { isPreventive, lifeErrorsOf } from '@portent/evaluation';
import { newestFailures } from '@portent/feature-store';
import { gate, type Result, type Rows, type VersionRun } from '@portent/prediction';
import type { EntityModel } from '@portent/project';
import { AFTER_ALL_MS, BEFORE_ALL_MS, inOwnUnit } from '@portent/time';
import type { PredictionRuns } from './prediction-runs.ts';

const NEWEST_FAILURES = 200;
/** With fewer, one machine would decide the gate. */
const MIN_FAILURES = 3;
const TRIALS_OF_A_FAILURE = 20;

interface Trial {
  entityId: string;
  timeMs: number;
  failedMs: number;
}

/**
 * `sides` are the candidate and the release. Both predict from the features as they stood at times within the shorter
 * horizon before each failure. Returns undefined unless both predict remaining life.
 */
export async function compareBeforeFailures(
  { needs: { database, predictor, features } }: PredictionRuns,
  { entity, canary }: EntityModel,
  sides: VersionRun[],
): Promise<{ pairs: Result[][]; gate: Gate } | undefined> {
  const horizons = sides.flatMap(({ stored }) => stored.manifest?.remaining_life ?? []).map(inOwnUnit);
  if (horizons.length < sides.length) return undefined;
  const horizonMs = Math.min(...horizons.map(({ amount, unitMs }) => amount * unitMs));
  const failures = await newestFailures(database, entity.name, [BEFORE_ALL_MS, AFTER_ALL_MS], NEWEST_FAILURES);
  const trials = failures
    .filter((failure) => !isPreventive(failure))
    .flatMap(({ entityId, timeMs: failedMs, repairedMs }) =>
      Array.from({ length: TRIALS_OF_A_FAILURE }, (_, at): Trial => {
        return { entityId, failedMs, timeMs: Math.round(failedMs - (horizonMs * (at + 0.5)) / TRIALS_OF_A_FAILURE) };
      }).filter(({ timeMs }) => timeMs > (repairedMs ?? BEFORE_ALL_MS)),
    );

  const results: (Result | undefined)[][] = [];
  for (const { stored } of sides) {
    const { inputs } = predictor.prepare(stored).plan;
    const predicted = await predictor.predict(stored, rowsOf(trials), features);
    const ofStore = inputs.filter((input) => input.kind === 'feature' && 'features' in input.lookup.from);
    const hasFeatures = ({ marks }: Result) =>
      ofStore.some(({ name }) => !marks.stale.includes(name) && !marks.missing.includes(name));
    results.push(
      predicted.results.map((one) => (typeof one.outcome === 'number' && hasFeatures(one) ? one : undefined)),
    );
  }
  const answered = [...trials.keys()].filter((at) => results.every((side) => side[at]));
  const [candidate, released] = results.map((side, which) => {
    const cases = answered.map((at) => ({
      truth: trials[at].failedMs - trials[at].timeMs,
      prediction: Math.min(horizonMs, Number(side[at]?.outcome) * horizons[which].unitMs),
    }));
    return Number(lifeErrorsOf(cases).root_mean_square_error);
  });
  const isEnough = new Set(answered.map((at) => `${trials[at].failedMs} ${trials[at].entityId}`)).size >= MIN_FAILURES;
  const rise = isEnough ? (candidate - released) / Math.max(1, released) : null;
  return {
    pairs: answered.map((at) => results.map((side) => side[at] as Result)),
    gate: gate('error_rise', rise, 'atMost', canary.max_accuracy_drop, 'block'),
  };
}

function rowsOf(trials: Trial[]): Rows {
  return {
    count: trials.length,
    columns: new Set(['entity_id', 'time']),
    read: (column) => trials.map(({ entityId, timeMs }) => (column === 'time' ? timeMs : entityId)),
    select: (places) => rowsOf(places.map((at) => trials[at])),
  };
}
