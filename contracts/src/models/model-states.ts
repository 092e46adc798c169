import { z } from 'zod';
import { Instant } from '../scalars.ts';

export const Staleness = z.enum(['fresh', 'delayed', 'fallback', 'expired']);
export type Staleness = z.infer<typeof Staleness>;

/** Whether a scheduled model's scores can be relied on. */
export const ModelState = z.object({
  model_id: z.string(),
  state: Staleness,
  missing_since: Instant.nullable().describe('When its oldest missing run fell due, by the wall clock. Null if fresh'),
  paused: z.boolean().describe('Its scores leapt, and are withheld'),
});
export type ModelState = z.infer<typeof ModelState>;

/** The checks that batch scoring makes on its own runs. */
export const SCORING_CHECKS = [
  'low_coverage',
  'failed_runs',
  'late_runs',
  'score_leap',
  'feature_drift',
  'failed_retraining',
] as const;

/** The checks that Portent makes on itself. A check's name is the `rule` of its system alerts. */
export const SYSTEM_CHECKS = [
  ...SCORING_CHECKS,
  'expired_scores',
  'stale_features',
  'silent_stream',
  'failing_receiver',
  'lost_input',
] as const;
export type SystemCheck = (typeof SYSTEM_CHECKS)[number];
