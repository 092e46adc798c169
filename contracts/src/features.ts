import { z } from 'zod';
import { EntityId, Instant, InstantInput, MAX_PAGE_SIZE, Name, PageQuery, Scalar } from './scalars.ts';

const FeatureValues = z.record(z.string(), Scalar.nullable());

export const FeatureRow = z.object({
  entity_id: z.string(),
  window_start: Instant,
  window_end: Instant,
  reading_count: z.int(),
  completeness: z.number(),
  revision: z.int().describe('Counts from 1; late readings raise it'),
  values: FeatureValues,
});
export type FeatureRow = z.infer<typeof FeatureRow>;

export const FeatureRowQuery = PageQuery.extend({
  entity_id: EntityId.optional(),
  from: InstantInput.optional().describe('Windows that start at or after this time'),
  to: InstantInput.optional().describe('Windows that start before this time'),
});
export type FeatureRowQuery = z.infer<typeof FeatureRowQuery>;

export const LookupRequest = z.strictObject({
  view: Name,
  entity_ids: z
    .array(z.union([EntityId, z.number().transform(String)]))
    .min(1)
    .max(MAX_PAGE_SIZE),
  at: InstantInput.optional().describe("Default: the stream's clock"),
});

export const LookupResult = z.object({
  entity_id: z.string(),
  status: z.enum(['present', 'stale', 'missing']).describe('Stale: the newest row is older than the ttl of the view'),
  window_end: Instant.nullable(),
  age_seconds: z.number().nullable(),
  values: FeatureValues.nullable().describe('Null unless present'),
});
export type LookupResult = z.infer<typeof LookupResult>;
