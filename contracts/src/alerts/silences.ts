import { z } from 'zod';
import { Actor, Instant, InstantInput, PageQuery, PositiveDuration, Scalar, Text } from '../scalars.ts';
import { Alert } from './alerts.ts';

const MAX_MATCHERS = 20;
const Values = z.union([Scalar, z.array(Scalar).min(1).max(1000)]);

export const Match = z
  .record(
    z.string().regex(/^(labels\.)?\w{1,64}$/, 'expected the name of an attribute or of a field of alerts'),
    z.union([Values, z.strictObject({ not: Values })], { error: 'expected a value, a list of values, or { not: … }' }),
  )
  .refine((match) => Object.keys(match).length <= MAX_MATCHERS, `expected at most ${MAX_MATCHERS} names`)
  .describe(
    'All must hold. Each key is a label, or `entity`, `entity_id`, `source`, `rule`, `model_id` or `severity`. ' +
      'In a value, `*` stands for any text, and `\\*` for a star. Spaces around a value do not count',
  );
export type Match = z.infer<typeof Match>;

const SilenceStatus = z.enum(['pending', 'active', 'ended']);

export const Silence = z.object({
  silence_id: z.string().describe('For a maintenance window, its name in the project'),
  kind: z.enum(['silence', 'maintenance']),
  status: SilenceStatus,
  match: Match,
  starts_at: Instant.describe('For a maintenance window, of its current or next time'),
  ends_at: Instant,
  comment: z.string().nullable(),
  created_by: z.string().nullable(),
  ended_by: z.string().nullable(),
  alerts: z.int().describe('How many unresolved alerts it holds back now'),
});
export type Silence = z.infer<typeof Silence>;

export const NewSilence = z
  .strictObject({
    match: Match.refine(
      (match) => Object.keys(match).length > 0,
      'expected at least one name. To silence everything, match "entity_id" with "*"',
    ),
    starts_at: InstantInput.optional().describe('By default, now'),
    ends_at: InstantInput.optional(),
    duration: PositiveDuration.optional().describe('In place of `ends_at`, such as `2h`'),
    comment: Text.optional(),
    actor: Actor.optional(),
  })
  .refine(
    ({ ends_at, duration }) => (ends_at === undefined) !== (duration === undefined),
    'a silence needs an end: give either "ends_at" or "duration"',
  );
export type NewSilence = z.infer<typeof NewSilence>;

export const SilencePreview = z.object({
  alerts: z.int().describe('How many unresolved alerts it would hold back now'),
  items: z.array(Alert).describe('The newest ten of them'),
});

export const SilenceQuery = PageQuery.extend({
  ended: z.stringbool().default(false).describe('Also list those that have ended'),
});
