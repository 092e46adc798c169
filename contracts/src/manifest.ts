import { z } from 'zod';
import { Identifier, Scalar, Text } from './scalars.ts';

export const MAX_MODEL_FILES = 100;
export const MAX_MODEL_BYTES = 200 * 1024 * 1024;
const MAX_EXAMPLES = 1000;

const Weights = z
  .array(Text)
  .max(MAX_MODEL_FILES)
  .optional()
  .describe('Files of external weights that do not lie where the graph says');
const Threshold = z.number().min(0).max(1);

/** Says how feature rows become a model's input and its output an anomaly score, and how it was trained. */
export const Manifest = z.strictObject({
  file: Text.optional().describe('The ONNX file, relative to the manifest'),
  weights: Weights,
  description: Text.optional(),
  task: z.enum(['anomaly']).default('anomaly'),
  inputs: z
    .record(Text, z.array(Identifier).min(1).max(2000))
    .default({})
    .describe('For each input tensor, the features that fill its columns, in order. Needed to score a view'),
  output: z
    .strictObject({
      name: Text.optional().describe('The output tensor; needed when the model has several'),
      column: z.int().min(0).optional().describe('Its column, from 0; needed when it has several'),
      score: z.string().default('value').describe('A formula from `value` to a score in [0, 1]'),
    })
    .prefault({}),
  threshold: Threshold.default(0.6).describe('Scores above this are flagged'),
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
          inputs: z.record(Text, z.union([z.number(), z.boolean()], 'expected a number or a boolean')),
          output: z.number().optional().describe("The model's own value"),
          score: z.number().optional(),
        })
        .refine(({ output, score }) => (output ?? score) !== undefined, 'expected an "output", a "score" or both'),
    )
    .min(1)
    .max(MAX_EXAMPLES),
});
export type Examples = z.infer<typeof Examples>;
