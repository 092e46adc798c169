import { z } from 'zod';
import { EntityId, Instant, PositiveDuration, Text, ZonedInput } from '../scalars.ts';

export const MAX_SERIES_FIELDS = 50;

export const TraceQuery = z.strictObject({
  entity_id: EntityId,
  from: ZonedInput.optional().describe('At or after this time'),
  to: ZonedInput.optional().describe("Before this time. Default: just after the entity's newest reading"),
  over: PositiveDuration.optional().describe(
    'In place of `from`. Default: 1,440 intervals, or 90 days, but not before the first reading',
  ),
  points: z.coerce.number().int().min(2).max(5000).default(1000).describe('More readings are merged into steps'),
});
export type TraceQuery = z.infer<typeof TraceQuery>;

export const SeriesQuery = TraceQuery.extend({
  field: z
    .union([Text, z.array(Text).max(MAX_SERIES_FIELDS)], { error: `expected up to ${MAX_SERIES_FIELDS} fields` })
    .optional()
    .describe(`May be repeated. Default: the first ${MAX_SERIES_FIELDS} that are not text`),
});

const Values = z.array(z.number().nullable());

export const Line = z.object({
  name: z.string(),
  unit: z.string().optional(),
  values: Values.describe('One for each of `times`: as sent, even out of range, or the mean of a step. True is 1'),
  min: Values.optional().describe('Of each step'),
  max: Values.optional(),
});
export type Line = z.infer<typeof Line>;

const Timeline = z.object({
  from: Instant,
  to: Instant,
  step_seconds: z.number().nullable().describe('Null where each point is one reading'),
  times: z.array(Instant).describe('Of each reading, or the start of each step that has any'),
});

export const ReadingSeries = Timeline.extend({ fields: z.array(Line) });
export type ReadingSeries = z.infer<typeof ReadingSeries>;

export const Ordering = z.enum(['<', '<=', '>', '>=']);

export const RuleTrace = Timeline.extend({
  comparisons: z.array(z.object({ left: Line, operator: Ordering, right: Line })),
});
export type RuleTrace = z.infer<typeof RuleTrace>;

export const InputRate = z.object({
  stream: z.string(),
  points: z
    .array(z.object({ from: Instant, to: Instant, accepted: z.int(), rejected: z.int() }))
    .describe('Readings that arrived in each stretch of about five seconds, by the wall clock, oldest first'),
});
export type InputRate = z.infer<typeof InputRate>;
