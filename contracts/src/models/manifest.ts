import { afterSpan, DAY_MS, parseDuration } from '@portent/time';
import { z } from 'zod';
import { DURATION_FORM, Identifier, Name, Scalar, Text } from '../scalars.ts';

export const MAX_MODEL_FILES = 100;
export const MAX_MODEL_BYTES = 200 * 1024 * 1024;
const MAX_EXAMPLES = 1000;

const Weights = z
  .array(Text)
  .max(MAX_MODEL_FILES)
  .optional()
  .describe('Files of external weights that do not lie where the graph says');
const Threshold = z.number().min(0).max(1);
export const DEFAULT_THRESHOLD = 0.6;
const InputName = Text.min(1).max(256);
/** A manifest is stored and shown as it was read, so nothing in it is transformed. */
const Formula = z.union([z.string(), z.number(), z.boolean()], { error: 'expected a number or a formula' });

const Lookup = z.strictObject({
  from: Name.describe('A feature view, a feature table, or a kind of entity for its attributes'),
  key: InputName.optional().describe("The column with the entity's id"),
  time: InputName.optional().describe('The column with the time to look up at'),
  gap: z
    .string({ error: DURATION_FORM })
    .refine((text) => parseDuration(text) !== null, DURATION_FORM)
    .optional()
    .describe('Looks up this much earlier, as in a training set'),
});

export const DEFAULT_BANDS = { MEDIUM: 0.3, HIGH: 0.6 };
const MAX_RESIDUALS = 2000;
const HORIZON_FORM = 'expected a number of months, such as "3 months", or a duration such as 90d';

const OutputPlace = z.strictObject({
  name: Text.optional().describe('The output tensor; needed when the model has several'),
  column: z.int().min(0).optional().describe('Its column, from 0; needed when it has several'),
});

const Interval = z.strictObject({
  level: z.number().min(0.5).max(0.99).describe('The share of true values that it is meant to hold'),
  residuals: z
    .array(z.number())
    .max(MAX_RESIDUALS, `expected at most ${MAX_RESIDUALS}; take a sample`)
    .optional()
    .describe('True minus predicted values, of rows that the model was not trained on'),
  lower: OutputPlace.optional().describe('Where the model itself gives the lower end'),
  upper: OutputPlace.optional(),
  floor: z.number().optional().describe('Neither end is below this'),
});

/** Says how features become a model's input and its output a score or a prediction, and how it was trained. */
export const Manifest = z.strictObject({
  file: Text.optional().describe('The ONNX file, relative to the manifest'),
  weights: Weights,
  description: Text.optional(),
  task: z.enum(['anomaly', 'classification', 'regression']).default('anomaly'),
  inputs: z
    .record(Text, z.array(InputName).min(1).max(2000))
    .default({})
    .describe('For each input tensor, the features that fill its columns, in order. Needed to score a view'),
  lookups: z.array(Lookup).max(20).optional().describe('Each gives the inputs named `<from>.<feature>`'),
  columns: z
    .record(InputName, z.enum(['number', 'boolean', 'string', 'time']))
    .optional()
    .describe("The types of the request's columns that formulas read, where they are not numbers"),
  defaults: z.record(InputName, Formula).optional().describe('What stands in for an input that has no value'),
  derive: z.record(Identifier, Formula).optional().describe('Inputs that are computed from the others'),
  output: OutputPlace.extend({
    score: z.string().default('value').describe('A formula from `value` to the result; in [0, 1] unless a regression'),
    refuses_with_nan: z.boolean().optional().describe('NaN is its answer to a row that it does not take, and no fault'),
  }).prefault({}),
  bands: z
    .strictObject({ MEDIUM: Threshold, HIGH: Threshold })
    .refine(({ MEDIUM, HIGH }) => MEDIUM <= HIGH, 'expected MEDIUM to start no higher than HIGH')
    .optional()
    .describe('For a classification, the probability at which each band starts. Below both it is LOW'),
  usual: z
    .record(InputName, Scalar)
    .optional()
    .describe('For a classification, the typical value of each input, which leading factors are measured against'),
  horizon: z
    .string({ error: HORIZON_FORM })
    .refine((text) => (afterSpan(0, text) ?? 0) > 0, HORIZON_FORM)
    .refine((text) => (afterSpan(0, text) ?? 0) <= 36_525 * DAY_MS, 'expected at most 100 years')
    .optional()
    .describe('For a forecast, how far ahead it looks'),
  remaining_life: z
    .string({ error: DURATION_FORM })
    .refine((text) => Number(parseDuration(text)) > 0, DURATION_FORM)
    .refine((text) => Number(parseDuration(text)) <= 36_525 * DAY_MS, 'expected at most 100 years')
    .optional()
    .describe(
      'For a model of remaining life: its horizon, such as `30d`. Predictions are in that unit, and capped at it',
    ),
  interval: Interval.optional().describe('For a regression'),
  batch: z.boolean().optional().describe('False keeps the requests of different callers out of one run'),
  threshold: Threshold.default(DEFAULT_THRESHOLD).describe('Scores above this are flagged'),
  cohorts: z
    .record(
      Text,
      z.strictObject({ file: Text, weights: Weights, threshold: Threshold.optional(), score: z.string().optional() }),
    )
    .optional()
    .describe('A file for each of these cohorts, with the same inputs and output. `file` serves all others'),
  examples: Text.optional().describe('A JSON file of rows with the results that the model must give'),
  profile: Text.optional().describe('A JSON file that says how the training data was spread'),
  attachments: z
    .array(Text)
    .max(MAX_MODEL_FILES)
    .optional()
    .describe('Plots, reports and other files to keep with the version'),
  parameters: z.record(Text, Scalar).optional(),
  metrics: z.record(Text, z.number()).optional(),
  training_set: Text.optional().describe('The id of the training set'),
  source: Text.optional().describe('Where the model came from, such as a commit or an MLflow version'),
});
export type Manifest = z.infer<typeof Manifest>;

/** Rows with the results that the model gave where it was trained. */
export const Examples = z.strictObject({
  version: z.literal(1),
  rows: z
    .array(
      z
        .strictObject({
          cohort: Text.nullish(),
          inputs: z.record(
            Text,
            z.union([z.number(), z.boolean(), Text, z.null()], 'expected a number, a boolean, text or null'),
          ),
          output: z.number().optional().describe("The model's own value"),
          score: z.number().optional(),
        })
        .refine(({ output, score }) => (output ?? score) !== undefined, 'expected an "output", a "score" or both'),
    )
    .min(1)
    .max(MAX_EXAMPLES),
});
export type Examples = z.infer<typeof Examples>;

/** A version can score a view or a stream's events only if its manifest names its inputs. */
export function namesInputs(manifest: Manifest | null): manifest is Manifest {
  return manifest !== null && Object.keys(manifest.inputs).length > 0;
}
