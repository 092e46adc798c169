import { z } from 'zod';
import { EntityId, Instant, Name, PageQuery, PositiveDuration, Scalar, VersionNumber, ZonedInput } from './scalars.ts';

export const MAX_INVOCATION_ROWS = 10_000;
const TOO_MANY = `expected at most ${MAX_INVOCATION_ROWS} rows; send the rest in another request`;
const FORMS = 'expected either {"dataframe_records": [rows]} or {"dataframe_split": {columns, data}}, and nothing else';

/** The two forms in which MLflow's model server takes a table. */
export const Invocation = z
  .strictObject(
    {
      dataframe_records: z
        .array(z.record(z.string(), z.unknown()), 'expected a list of rows, as pandas writes with orient="records"')
        .max(MAX_INVOCATION_ROWS, TOO_MANY)
        .optional(),
      dataframe_split: z
        .strictObject({
          columns: z.array(z.union([z.string(), z.number()])).optional(),
          data: z.array(z.array(z.unknown())).max(MAX_INVOCATION_ROWS, TOO_MANY),
          index: z.array(z.unknown()).optional().describe("Pandas's labels of the rows. The answer keeps their order"),
        })
        .optional(),
    },
    FORMS,
  )
  .refine((body) => (body.dataframe_records === undefined) !== (body.dataframe_split === undefined), FORMS);
export type Invocation = z.infer<typeof Invocation>;

export const InvocationQuery = z.strictObject({
  version: VersionNumber.optional().describe("Default: the released one, or an experiment's arm"),
  with_inputs: z.stringbool().default(false).describe("Also give the model's inputs, and what their formulas read"),
});

/** How one prediction came about. The lists name inputs. */
const Provenance = z.object({
  model_version: z.int(),
  stale: z.array(z.string()).describe('Their newest row is older than its ttl'),
  missing: z.array(z.string()).describe('Null, or without any row'),
  defaulted: z.array(z.string()).describe("The manifest's default stood in"),
  error: z.string().optional().describe('Why the prediction is null'),
});
export type Provenance = z.infer<typeof Provenance>;

export const InvocationAnswer = z.object({
  predictions: z.array(z.unknown()).describe('One for each row: a number, or without a manifest what the model gives'),
  model_id: z.string(),
  degraded: z.boolean().describe('The database did not answer in time, so features are defaulted or missing'),
  details: z.array(
    Provenance.extend({
      prediction_id: z.string().optional().describe('In an experiment: the id to report the outcome by'),
      inputs: z.record(z.string(), Scalar.nullable()).optional(),
    }),
  ),
});
export type InvocationAnswer = z.infer<typeof InvocationAnswer>;

/** What a model said of one event of a stream. */
export const Prediction = z.object({
  prediction_id: z.string().describe('The same when the event is scored again after a crash'),
  model_id: z.string(),
  entity: z.string(),
  entity_id: z.string(),
  time: Instant.describe("The event's"),
  prediction: z.number().nullable(),
  ...Provenance.shape,
  predicted_at: Instant,
});
export type Prediction = z.infer<typeof Prediction>;

export const PredictionQuery = PageQuery.extend({
  model_id: Name,
  entity_id: EntityId.optional(),
  from: ZonedInput.optional().describe('Events at or after this time'),
  to: ZonedInput.optional().describe('Events before this time'),
});

export const WAYS_OF_SERVING = ['infer', 'invocations', 'stream', 'sensor'] as const;

export const UsageQuery = z.strictObject({
  over: PositiveDuration.prefault('1h').describe('How far to look back, in whole minutes. A week is kept'),
});

export const Usage = z.object({
  model_id: z.string(),
  version: z.int(),
  via: z.enum(WAYS_OF_SERVING),
  requests: z.int().describe('For a stream or a sensor, batches of readings'),
  rows: z.int(),
  refused: z.int().describe('Requests that were wrong, or too many'),
  errors: z.int().describe('Requests that failed, or in which the model failed on a row'),
  degraded: z.int(),
  latency_ms: z
    .object({ p50: z.number(), p95: z.number(), p99: z.number() })
    .nullable()
    .describe('Within the service, of answered requests, to about 5%'),
});
export type Usage = z.infer<typeof Usage>;
