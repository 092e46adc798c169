import { z } from 'zod';
import { ReadQuery } from '../readings/readings.ts';
import { Duration, Instant, Name, Text, ZonedInput } from '../scalars.ts';

export const MAX_TRAINING_UPLOAD_BYTES = 2 * 1024 ** 3;
const MAX_LOOKUPS = 50;

export const TrainingSetQuery = ReadQuery.omit({ time_column: true, entity_column: true }).extend({
  lookup: z
    .union([Text, z.array(Text).max(MAX_LOOKUPS)], { error: `expected VIEW=COLUMN, 1 to ${MAX_LOOKUPS} times` })
    .transform((lookups) => [lookups].flat())
    .describe("`VIEW=COLUMN`, repeated for each view or table. Without a column, it is the view's own key"),
  time: Text.optional().describe("The body's column of times"),
  labels: Name.optional().describe('Take the rows from these labels, in place of a body'),
  from: ZonedInput.optional().describe('Only labels at or after this time'),
  to: ZonedInput.optional().describe('Only labels before this time'),
  gap: Duration.optional().describe("Look up features this long before each row's time"),
  name: Text.optional(),
  sheet: Text.optional().describe('For a workbook'),
});
export type TrainingSetQuery = z.infer<typeof TrainingSetQuery>;

export const ColumnType = z.enum(['number', 'integer', 'boolean', 'string', 'time']);
export type ColumnType = z.infer<typeof ColumnType>;

export const Coverage = z.object({ present: z.int(), stale: z.int(), missing: z.int() });
export type Coverage = z.infer<typeof Coverage>;

export const TrainingSet = z.object({
  training_set_id: z.string(),
  name: z.string().nullable(),
  rows: z.int(),
  columns: z.array(z.object({ name: z.string(), type: ColumnType })).describe("The input's, then the features"),
  time: z.string(),
  labels: z.string().nullable(),
  gap_seconds: z.number(),
  lookups: z.array(
    z.object({
      view: z.string(),
      key: z.string(),
      coverage: Coverage.nullable().describe('How many rows found features; null until the set has been read whole'),
    }),
  ),
  first_time: Instant.nullable(),
  last_time: Instant.nullable(),
  project_revision: z.int(),
  created_at: Instant,
  notes: z.array(z.string()),
});
export type TrainingSet = z.infer<typeof TrainingSet>;

export const TrainingFormat = z.enum(['csv', 'parquet', 'ndjson']);
export type TrainingFormat = z.infer<typeof TrainingFormat>;
