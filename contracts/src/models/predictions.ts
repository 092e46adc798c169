import { z } from 'zod';
import {
  EntityId,
  Instant,
  InstantInput,
  Name,
  PageQuery,
  PositiveDuration,
  pageOf,
  Scalar,
  VersionNumber,
  ZonedInput,
} from '../scalars.ts';

const MAX_INVOCATION_ROWS = 10_000;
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
  with_factors: z.stringbool().default(false).describe("Also give a classification's leading factors"),
});

export const Band = z.enum(['LOW', 'MEDIUM', 'HIGH']);
export type Band = z.infer<typeof Band>;

export const Factor = z.object({
  feature: z.string(),
  value: Scalar.nullable(),
  usual: Scalar,
  effect: z.number().describe('How much this value, in place of the usual one, adds to the probability'),
});
export type Factor = z.infer<typeof Factor>;

/** The details beside a predicted value. The lists hold names of inputs. */
const PredictionDetails = z.object({
  model_version: z.int(),
  band: Band.optional().describe('Of a classification'),
  factors: z
    .array(Factor)
    .optional()
    .describe('Of a classification, in runs and on request: up to five, strongest first'),
  lower: z.number().optional().describe('Of a regression with an interval'),
  upper: z.number().optional(),
  level: z.number().optional().describe('The share of true values that the interval is meant to hold'),
  horizon: z.string().optional().describe('Of a forecast, as its manifest has it'),
  remaining_life: z
    .string()
    .optional()
    .describe('Of a remaining life: the horizon, such as `30d`, which gives its unit and cap'),
  stale: z.array(z.string()).describe('Their newest row is older than its ttl'),
  missing: z.array(z.string()).describe('Null, or without any row'),
  defaulted: z.array(z.string()).describe("The manifest's default stood in"),
  error: z.string().optional().describe('Why the prediction is null'),
});
export type PredictionDetails = z.infer<typeof PredictionDetails>;

export const InvocationAnswer = z.object({
  predictions: z.array(z.unknown()).describe('One for each row: a number, or without a manifest what the model gives'),
  model_id: z.string(),
  degraded: z.boolean().describe('The database did not answer in time, so features are defaulted or missing'),
  details: z.array(
    PredictionDetails.extend({
      prediction_id: z.string().optional().describe('In an experiment: the id to report the outcome by'),
      inputs: z.record(z.string(), Scalar.nullable()).optional(),
    }),
  ),
});
export type InvocationAnswer = z.infer<typeof InvocationAnswer>;

/** The columns that an invocation reads. */
export const ModelColumns = z.object({
  model_id: z.string(),
  model_version: z.int(),
  timezone: z.string().describe('Of times without an offset'),
  columns: z.array(
    z.object({
      name: z.string(),
      type: z.enum(['number', 'boolean', 'string', 'time']),
      use: z.enum(['key', 'time', 'input', 'feature']).describe('A feature is looked up, unless the row brings it'),
    }),
  ),
});
export type ModelColumns = z.infer<typeof ModelColumns>;

/** A model's prediction for one event of a stream, or for one entity in a run. */
export const Prediction = z.object({
  prediction_id: z.string().describe('The same when it is made again after a crash'),
  run_id: z.string().optional().describe('Unless it is of an event'),
  model_id: z.string(),
  entity: z.string(),
  entity_id: z.string(),
  time: Instant.describe("The event's, or when the run was due"),
  prediction: z.number().nullable().describe('For a classification, the probability'),
  ...PredictionDetails.shape,
  horizon_end: Instant.optional().describe('Of a forecast: its time plus its horizon'),
  predicted_at: Instant,
});
export type Prediction = z.infer<typeof Prediction>;

export const PredictionQuery = PageQuery.extend({
  model_id: Name,
  entity_id: EntityId.optional(),
  run_id: z.uuid().optional(),
  from: ZonedInput.optional().describe('At or after this time'),
  to: ZonedInput.optional().describe('Before this time'),
});

export const StandingQuery = PageQuery.extend({
  at: InstantInput.optional().describe('After the last run that was due by this time. Default: now'),
  run_id: z.uuid().optional().describe('After this run'),
  band: Band.optional(),
  order: z.enum(['entity_id', 'highest', 'lowest']).default('entity_id'),
}).refine(({ at, run_id }) => at === undefined || run_id === undefined, 'expected "at" or "run_id", not both');

export const ChangesQuery = PageQuery.extend({
  from: z.uuid().optional().describe('A run. Default: the one that succeeded before `to`'),
  to: z.uuid().optional().describe('A later run. Default: the newest that succeeded'),
  min_change: z.coerce.number().min(0).optional().describe('Leaves out smaller changes that stay within their band'),
});

export const PredictionChange = z.object({
  entity_id: z.string(),
  change: z.enum(['added', 'changed', 'removed']),
  before: Prediction.nullable(),
  after: Prediction.describe('Where it was removed, the null prediction that says why'),
  difference: z.number().nullable(),
});
export type PredictionChange = z.infer<typeof PredictionChange>;

export const PredictionChanges = pageOf(PredictionChange).extend({
  from: z.string().nullable().describe('The runs that were compared; null before the first'),
  to: z.string(),
});

const WAYS_OF_SERVING = ['infer', 'invocations', 'stream', 'sensor'] as const;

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
