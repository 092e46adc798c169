// What a manifest adds to a prediction's number: a classification's band, and a regression's interval and horizon.
import { DEFAULT_BANDS, type Manifest, type PredictionDetails } from '@portent/contracts';
import { boundsOfResiduals } from '@portent/project';
import { inOwnUnit } from '@portent/time';

export type Qualifiers = Pick<
  PredictionDetails,
  'band' | 'factors' | 'lower' | 'upper' | 'level' | 'horizon' | 'remaining_life'
>;

/** `ends` are the model's own bounds for the row, where the manifest names any. */
export function qualifierOf(manifest: Manifest): (prediction: number, ends: number[]) => Qualifiers | undefined {
  const { task, bands = DEFAULT_BANDS, interval, horizon, remaining_life } = manifest;
  if (task === 'classification')
    return (probability) => ({
      band: probability < bands.MEDIUM ? 'LOW' : probability < bands.HIGH ? 'MEDIUM' : 'HIGH',
    });
  if (!interval) return () => (remaining_life ? { remaining_life } : undefined);

  const { level, residuals, floor = Number.NEGATIVE_INFINITY } = interval;
  const capped = capOf(manifest);
  const offsets = residuals && boundsOfResiduals(residuals, level);
  return (prediction, ends) => {
    // Quantiles that were fitted apart can cross each other, and the prediction.
    const values = offsets?.map((offset) => prediction + offset) ?? [prediction, ...ends];
    const [lower, upper] = [Math.min(...values), Math.max(...values)].map((end) => capped(Math.max(floor, end)));
    return { lower, upper, level, horizon, remaining_life };
  };
}

/** Keeps a remaining life between 0 and its horizon. Other values stay as they are. */
export function capOf({ remaining_life }: Manifest): (value: number) => number {
  if (remaining_life === undefined) return (value) => value;
  const { amount } = inOwnUnit(remaining_life);
  return (value) => Math.min(amount, Math.max(0, value));
}
