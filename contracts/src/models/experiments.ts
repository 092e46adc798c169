import { z } from 'zod';
import { Instant, Text, VersionNumber } from '../scalars.ts';

const MAX_OUTCOMES = 10_000;

const Kind = z.enum(['split', 'bandit']);
const Metric = z
  .enum(['reward', 'cost', 'error'])
  .describe('A higher outcome wins; a lower one wins; or the outcome is the true value, and the smaller error wins');

export const ExperimentRequest = z
  .strictObject({
    kind: Kind.default('split'),
    arms: z
      .array(z.strictObject({ version: VersionNumber, weight: z.number().positive().max(1e6).optional() }))
      .min(2, 'expected two to ten arms')
      .max(10, 'expected two to ten arms')
      .refine((arms) => new Set(arms.map(({ version }) => version)).size === arms.length, 'expected each version once')
      .refine(
        (arms) => new Set(arms.map(({ weight }) => weight === undefined)).size === 1,
        'expected a weight for every arm, or for none',
      ),
    metric: Metric.default('reward'),
    key: Text.min(1).optional().describe("For a split: the invocations' column that names the entity"),
    min_samples: z.int().min(30).max(1e9).default(100).describe('For each arm, before any verdict'),
    confidence: z.number().min(0.8).max(0.9999).default(0.95),
  })
  .refine(
    ({ kind, arms, key }) => kind === 'split' || (arms[0].weight === undefined && key === undefined),
    'a bandit chooses anew for each prediction, so it takes no weights and no key',
  );
export type ExperimentRequest = z.infer<typeof ExperimentRequest>;

const Range = z.tuple([z.number(), z.number()]);

export const Experiment = z.object({
  experiment_id: z.int(),
  model_id: z.string(),
  kind: Kind,
  metric: Metric,
  key: z.string().nullable(),
  min_samples: z.int(),
  confidence: z.number(),
  started_at: Instant,
  stopped_at: Instant.nullable(),
  verdict: z.enum(['not_enough_data', 'undecided', 'winner']),
  winner: z.int().nullable(),
  p_value: z.number().nullable().describe('Of the leader against its closest rival; valid whenever it is looked at'),
  arms: z.array(
    z.object({
      version: z.int(),
      share: z.number().describe('Of new traffic'),
      predictions: z.int(),
      outcomes: z.int(),
      samples: z.int().describe('Entities with an outcome in a split, and outcomes in a bandit'),
      mean: z.number().nullable(),
      interval: Range.nullable(),
      behind_leader: Range.nullable().describe('By how much it is worse. Above zero at both ends, it has lost'),
    }),
  ),
  summary: z.string(),
});
export type Experiment = z.infer<typeof Experiment>;

const Outcome = z.strictObject({
  prediction_id: Text,
  outcome: z.union([z.number().min(-1e100).max(1e100), z.boolean()], 'expected a number or a boolean'),
});

export const Outcomes = z.strictObject({ outcomes: z.array(Outcome).max(MAX_OUTCOMES) });
export type Outcomes = z.infer<typeof Outcomes>;

export const OutcomeReceipt = z.object({
  accepted: z.int().describe('A second outcome for a prediction replaces the first'),
  rejected: z.array(z.object({ index: z.int(), reason: z.string() })),
});
export type OutcomeReceipt = z.infer<typeof OutcomeReceipt>;
