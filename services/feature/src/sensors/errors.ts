import type { SensorError, SensorErrorQuery } from '@portent/contracts';
import { ModelFailure } from '@portent/inference';
import type { SensorTrials } from './trials.ts';

const MAX_LABELS = 5000;

/** Holds the newest labels against the stored values, and against what the released version makes of the same readings. */
export async function sensorError(
  sensor: SensorTrials,
  query: SensorErrorQuery,
  version: number | null,
): Promise<SensorError> {
  const { name, stream } = sensor.predicted;
  const { labels, field, trials } = await sensor.atLabels(query, MAX_LABELS);
  const matched = trials.filter(({ stored }) => stored !== undefined);
  const windows = trials.map(({ window }) => window);
  const cannotRun = (error: unknown) => (error instanceof ModelFailure ? [] : Promise.reject(error));
  const replayed = version === null ? [] : await sensor.predict(version, windows).catch(cannotRun);
  return {
    stream: stream.name,
    predicted: name,
    unit: stream.fields.find((one) => one.name === name)?.unit,
    labels,
    field,
    unmatched: trials.length - matched.length,
    model: summarise(matched.map(({ stored, truth }) => Number(stored) - truth)),
    released_version: version,
    released: summarise(replayed.map((value, at) => value - trials[at].truth).filter(Number.isFinite)),
    naive: summarise(matched.flatMap(({ previous, truth }) => (previous === undefined ? [] : [previous - truth]))),
  };
}

export function summarise(errors: number[]): SensorError['model'] {
  if (errors.length === 0) return null;
  const mean = (of: (error: number) => number) => errors.reduce((sum, error) => sum + of(error), 0) / errors.length;
  return {
    count: errors.length,
    mean_absolute_error: mean(Math.abs),
    root_mean_square_error: Math.sqrt(mean((error) => error ** 2)),
    bias: mean((error) => error),
  };
}
