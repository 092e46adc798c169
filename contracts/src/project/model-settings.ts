// The parts of a model's section in the project file that guard its rollout. Durations are read as milliseconds.
import { DAY_MS } from '@portent/time';
import { z } from 'zod';
import { Duration, PositiveDuration, Share, Text } from '../scalars.ts';

const Count = z.int().min(1);

/** A stretch of a stream's time. */
export const Span = PositiveDuration.refine((spanMs) => spanMs <= 366 * DAY_MS, 'expected at most 366d');

export const CanaryLimits = z.strictObject({
  min_rows: Count.max(100_000).default(200),
  max_score_difference: Share.default(0.05),
  max_flagged_change: Share.default(0.02),
  min_top_overlap: Share.default(0.8),
  max_divergence: z.number().min(0).default(0.1),
  training_set: Text.min(1).optional(),
  label: Text.min(1).optional(),
  max_accuracy_drop: Share.default(0),
});
export type CanaryLimits = z.infer<typeof CanaryLimits>;

export const ShadowLimits = z.strictObject({
  for: Span.prefault('1w'),
  min_rows: Count.default(200),
  max_daily_deviation: Share.default(0.03),
  min_agreement: Share.default(0.8),
  min_coverage: Share.default(0.99),
  max_flagged_change: Share.default(0.03),
});
export type ShadowLimits = z.infer<typeof ShadowLimits>;

export const LeapLimits = z.strictObject({
  max_divergence: z.number().min(0).default(0.5),
  min_entities: Count.default(100),
  pause: z.boolean().default(false),
  min_entities_to_pause: Count.default(1000),
});
export type LeapLimits = z.infer<typeof LeapLimits>;

export const DriftLimits = z.strictObject({
  over: Span.prefault('24h'),
  every: PositiveDuration.prefault('1h'),
  min_rows: Count.max(10_000).default(200),
  min_entities_for_psi: Count.max(10_000).default(200),
  max_psi: z.number().min(0).default(0.2),
  max_shift: z.number().min(0).default(2),
  max_shifted_features: z.int().min(0).default(3),
  max_outside: Share.default(0.1),
});
export type DriftLimits = z.infer<typeof DriftLimits>;

export const RetrainSection = z.strictObject({
  schedule: z.string().optional(),
  on_drift: z.boolean().default(false),
  // Checked when the project is resolved, because a message about it must not quote it.
  webhook: z.string().optional(),
  command: z
    .array(z.union([Text, z.number().transform(String)]), { error: 'expected a list, such as [train.sh, forest]' })
    .min(1, 'expected a list, such as [train.sh, forest]')
    .max(100)
    .optional(),
  cool_down: Duration.prefault('24h'),
  timeout: PositiveDuration.refine((timeoutMs) => timeoutMs <= 7 * DAY_MS, 'expected at most 7d').prefault('1h'),
  release: z.boolean().default(false),
});
export type RetrainSection = z.infer<typeof RetrainSection>;
