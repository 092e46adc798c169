// What a manifest adds to a prediction's number: a classification's band, and a regression's interval and horizon.
import { DEFAULT_BANDS, type Manifest, type PredictionDetails } from '@portent/contracts';
import { boundsOfResiduals } from '@portent/project';

export type Qualifiers = Pick<PredictionDetails, 'band' | 'factors' | 'lower' | 'upper' | 'level' | 'horizon'>;

/** `ends` are the model's own bounds for the row, where the manifest names any. */
export function qualifierOf(manifest: Manifest): (prediction: number, ends: number[]) => Qualifiers | undefined {
  const { task, bands = DEFAULT_BANDS, interval, horizon } = manifest;
  if (task === 'classification')
    return (probability) => ({
      band: probability < bands.MEDIUM ? 'LOW' : probability < bands.HIGH ? 'MEDIUM' : 'HIGH',
    });
  if (!interval) return () => undefined;

  const { level, residuals, floor = Number.NEGATIVE_INFINITY } = interval;
  const offsets = residuals && boundsOfResiduals(residuals, level);
  return (prediction, ends) => {
    // Quantiles that were fitted apart can cross each other, and the prediction.
    const values = offsets?.map((offset) => prediction + offset) ?? [prediction, ...ends];
    return { lower: Math.max(floor, Math.min(...values)), upper: Math.max(floor, ...values), level, horizon };
  };
}
