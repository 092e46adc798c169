import { z } from 'zod';
import { Text } from '../scalars.ts';

export const PERCENTILES = 101;

/** How one feature's values, or a model's scores, are spread. Booleans count as 0 and 1. */
export const Distribution = z.object({
  count: z.int().min(0).describe('Values that are not null'),
  nulls: z.int().min(0),
  min: z.number().nullable(),
  max: z.number().nullable(),
  mean: z.number().nullable(),
  std: z.number().min(0).nullable().describe('The sample deviation'),
  percentiles: z
    .array(z.number())
    .refine(({ length }) => length === 0 || length === PERCENTILES, `expected ${PERCENTILES} numbers, or none`)
    .describe('The 0th to the 100th, interpolated as NumPy does; none when there are no values'),
});
export type Distribution = z.infer<typeof Distribution>;

const Spread = z.object({
  rows: z.int().min(0),
  features: z.record(Text, Distribution),
  score: Distribution.optional(),
});

/** The distribution of a model's training data. */
export const TrainingProfile = Spread.extend({
  version: z.literal(1),
  cohorts: z.record(Text, Spread).optional(),
});
export type TrainingProfile = z.infer<typeof TrainingProfile>;
