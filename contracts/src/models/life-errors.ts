import { z } from 'zod';
import { InstantInput, VersionNumber } from '../scalars.ts';

export const LifeErrorsQuery = z.strictObject({
  version: VersionNumber.optional().describe('Only the predictions that this version made. Default: all'),
  from: InstantInput.optional().describe('Failures at or after this time'),
  to: InstantInput.optional().describe('Failures before this time'),
});
export type LifeErrorsQuery = z.infer<typeof LifeErrorsQuery>;

const Measure = z.number().nullable();

export const LifeErrors = z.object({
  predictions: z.int(),
  root_mean_square_error: Measure,
  mean_absolute_error: Measure,
  bias: Measure.describe('Above 0, the model promised more life than was left'),
  coverage: Measure.describe('The share of intervals that held the true value'),
});
export type LifeErrors = z.infer<typeof LifeErrors>;

export const LifeErrorsReport = LifeErrors.extend({
  model_id: z.string(),
  unit: z.string().describe('Of all errors and ranges, such as `h`'),
  failures: z.int().describe('Those with a prediction within the horizon before them'),
  unpredicted: z.int().describe('The other failures'),
  ranges: z.array(LifeErrors.extend({ from: z.number(), to: z.number() })).describe('By true remaining life'),
});
export type LifeErrorsReport = z.infer<typeof LifeErrorsReport>;
