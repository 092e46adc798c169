import type { CanaryReport, Gate } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { ModelFailure } from '@portent/inference';
import { gate, type ValuePair, valueGates, verdictOf } from '@portent/prediction';
import { summarise } from './errors.ts';
import type { SensorTrials, Trial } from './trials.ts';

const MAX_LABELS = 500;
/** With fewer labels, a higher error only warns. */
const MIN_LABELS = 5;
/** Leaves room for chance, since a lab gives few labels. */
const MAX_ERROR_RISE = 0.1;
/** Errors under this share of the true values are rounding. */
const NEGLIGIBLE = 1e-5;

/** Tries two versions of a soft sensor on recent readings, and on the readings before labels. Null if there are neither. */
export async function sensorCanary(
  sensors: SensorTrials[],
  candidate: number,
  released: number,
): Promise<CanaryReport | null> {
  const subject = { candidate_version: candidate, released_version: released };
  const gates: Gate[] = [];
  let [rows, labels] = [0, 0];
  for (const sensor of sensors) {
    const trials = (await trialsOf(sensor)).filter(({ window }) => window);
    const windows = [...trials.map(({ window }) => window), ...(await sensor.recentWindows())];
    if (windows.length === 0) continue;
    const [mine, theirs] = [await tryOn(sensor, candidate, windows), await tryOn(sensor, released, windows)];
    if (mine instanceof ModelFailure) {
      const summary = `The canary blocked: version ${candidate} fails on recent readings. ${mine.message}`;
      return { verdict: 'blocked', ...subject, rows: windows.length, gates: [], summary };
    }
    const pairs = mine.map((value, at) => ({
      candidate: value,
      released: theirs instanceof ModelFailure ? Number.NaN : theirs[at],
    }));
    const labelled = trials
      .map(({ truth }, at) => ({ truth, ...pairs[at] }))
      .filter((one) => Number.isFinite(one.candidate + one.released));
    const ofLabels = labelled.length > 0 ? [errorGate(labelled)] : [];
    gates.push(...valueGates(pairs, ofLabels[0]), ...ofLabels);
    rows += windows.length;
    labels += labelled.length;
  }
  if (rows === 0) return null;
  const { verdict, details } = verdictOf(gates);
  const summary = `The canary ${verdict} on ${rows} readings, ${labels || 'none'} of them with a label, against version ${released}${details}`;
  return { verdict, ...subject, rows, gates, summary };
}

/** There are none if the project has no labels for the field, or several that could be meant. */
async function trialsOf(sensor: SensorTrials): Promise<Trial[]> {
  try {
    return (await sensor.atLabels({}, MAX_LABELS)).trials;
  } catch (error) {
    if (error instanceof PortentError && error.kind === 'invalid') return [];
    throw error;
  }
}

function tryOn(sensor: SensorTrials, version: number, windows: Trial['window'][]): Promise<number[] | ModelFailure> {
  return sensor
    .predict(version, windows)
    .catch((error) => (error instanceof ModelFailure ? error : Promise.reject(error)));
}

function errorGate(labelled: (ValuePair & { truth: number })[]): Gate {
  const rootMeanSquare = (of: (one: (typeof labelled)[number]) => number) =>
    Number(summarise(labelled.map(of))?.root_mean_square_error);
  const [candidate, released] = (['candidate', 'released'] as const).map((side) =>
    rootMeanSquare((one) => one[side] - one.truth),
  );
  const scale = Math.max(released, NEGLIGIBLE * (rootMeanSquare(({ truth }) => truth) || 1));
  return gate(
    'error_rise',
    (candidate - released) / scale,
    'atMost',
    MAX_ERROR_RISE,
    labelled.length < MIN_LABELS ? 'warn' : 'block',
  );
}
