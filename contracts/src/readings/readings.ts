import { z } from 'zod';
import { ARRIVAL_TIME } from '../constants.ts';
import { EntityId, Instant, PageQuery, PositiveDuration, Scalar, Text, ZonedInput } from '../scalars.ts';

export const MAX_BODY_BYTES = 32 * 1024 * 1024;

/** Bits of a reading's flags. Stored with readings, so the values never change. */
export const ReadingFlag = { RANGE_VIOLATION: 1, CLOCK_DRIFT: 2, SENSOR_GAP: 4, OFFLINE: 8 } as const;

export const Rejection = z.object({
  index: z.int().describe('Position among the readings of the body, from 0'),
  reason: z.string(),
});
export type Rejection = z.infer<typeof Rejection>;

export const Receipt = z.object({
  accepted: z.int().describe('Readings now durable, repeats and quarantined ones included'),
  rejected: z.array(Rejection).describe('The first 10,000'),
  rejected_count: z.int().optional().describe('Present when there are more than `rejected` lists'),
  quarantined: z.int().optional().describe('Present when readings of unknown entities are held'),
  notes: z.array(z.string()).optional().describe('What was assumed in reading a file, and what retention will delete'),
});
export type Receipt = z.infer<typeof Receipt>;

/** Settles what a table leaves open. */
export const ReadQuery = z.strictObject({
  entity_id: Text.optional().describe('For CSV: the id of the entity that every row belongs to'),
  time_column: Text.optional().describe('For CSV'),
  entity_column: Text.optional().describe('For CSV'),
  timezone: Text.optional().describe("For CSV: the zone of times without an offset; default: the stream's"),
  date_order: z.enum(['dmy', 'mdy', 'ymd']).optional().describe('For CSV'),
  decimal: z.enum(['.', ',']).optional().describe('For CSV'),
  delimiter: Text.optional().describe('For CSV'),
  encoding: Text.optional().describe('For CSV'),
});
export type ReadQuery = z.infer<typeof ReadQuery>;

export const UploadQuery = ReadQuery.extend({
  entity_per_column: z.stringbool().optional().describe('For CSV: each column of values is one entity'),
  start: Text.optional().describe('For CSV without dates: the time of the first reading'),
  step: PositiveDuration.optional().describe('For CSV without dates: how long one cycle, sample or row lasts'),
  history: z
    .stringbool()
    .default(false)
    .describe('The readings count as on time, raise no alert, and leave the live clock alone'),
  more: z.stringbool().default(false).describe('With `history`: newer history follows, so its last windows stay open'),
});
export type UploadQuery = z.infer<typeof UploadQuery>;

export const StoredReading = z.object({
  entity_id: z.string(),
  time: Instant,
  flags: z.array(z.enum(['RANGE_VIOLATION', 'CLOCK_DRIFT', 'SENSOR_GAP', 'OFFLINE'])),
  values: z.record(z.string(), Scalar.nullable()).describe('Measured, calculated and predicted fields'),
  raw: z.record(z.string(), z.number()).optional().describe('What was sent for fields that were out of range'),
});
export type StoredReading = z.infer<typeof StoredReading>;

export const ReadingQuery = PageQuery.extend({
  entity_id: EntityId,
  from: ZonedInput.optional().describe('At or after this time'),
  to: ZonedInput.optional().describe('Before this time'),
});

export const IntervalQuery = ReadingQuery.extend({ field: Text.describe('A field that is boolean or text') });

/** A stretch of one entity's readings in which a field kept its value. */
export const Interval = z.object({
  entity_id: z.string(),
  value: Scalar,
  start: Instant,
  end: Instant.describe('The first reading with another value; before a gap, and at the end, its own last reading'),
  readings: z.int(),
});
export type Interval = z.infer<typeof Interval>;

export const SensorErrorQuery = z.strictObject({
  labels: Text.optional().describe('Needed where several labels are about the entity'),
  field: Text.optional().describe("The labels' field with the true value; needed where they have several numbers"),
  within: PositiveDuration.optional().describe(
    "How old a prediction may be at its label. Default: the sensor's max_gap",
  ),
  from: ZonedInput.optional().describe('Labels at or after this time'),
  to: ZonedInput.optional().describe('Labels before this time'),
});

export type SensorErrorQuery = z.infer<typeof SensorErrorQuery>;

const Errors = z
  .object({ count: z.int(), mean_absolute_error: z.number(), root_mean_square_error: z.number(), bias: z.number() })
  .nullable();

/** A predicted field against the values that were measured later. */
export const SensorError = z.object({
  stream: z.string(),
  predicted: z.string(),
  unit: z.string().optional(),
  labels: z.string(),
  field: z.string(),
  unmatched: z.int().describe('Labels at whose time there was no prediction'),
  model: Errors.describe('Of the stored values, from whichever version was released at their time'),
  released_version: z.int().nullable(),
  released: Errors.describe('Of the version that is released now, run on the stored readings'),
  naive: Errors.describe("Of taking the entity's label before as the prediction"),
});
export type SensorError = z.infer<typeof SensorError>;

/** What a sender needs to know of a stream. */
export const StreamInfo = z.object({
  name: z.string(),
  entity: z.string(),
  key: z.string(),
  time: z.string().describe(`${ARRIVAL_TIME} for a stream whose readings may take the time of their arrival`),
  id: z.string().optional(),
  tag_value: z.object({ tag: z.string(), value: z.string() }).optional(),
  timezone: z.string(),
  fields: z.array(
    z.object({
      name: z.string(),
      column: z.string(),
      type: z.enum(['number', 'boolean', 'string']),
      unit: z.string().optional(),
    }),
  ),
});
export type StreamInfo = z.infer<typeof StreamInfo>;

export const Refusal = z.object({
  at: Instant,
  origin: z.string().describe('The route or topic that it came by'),
  reason: z.string(),
  message: z.string().describe('The first 500 characters of the message or request'),
});
export type Refusal = z.infer<typeof Refusal>;

export const DeadLetter = z.object({
  dead_letter_id: z.string(),
  consumer: z.string(),
  topic: z.string(),
  partition: z.int(),
  offset: z.int(),
  key: z.string().nullable(),
  reason: z.string(),
  payload_base64: z.string(),
  truncated: z.boolean().describe('True when the message was too large to carry whole'),
  at: Instant,
});
export type DeadLetter = z.infer<typeof DeadLetter>;

export const DeadLetterEntry = DeadLetter.omit({ payload_base64: true }).extend({
  stream: z.string().nullable().describe('Set where it holds readings, and so can be replayed'),
  payload: z.string().describe('As UTF-8. A list has its first 2,000 characters'),
  truncated: z.boolean().describe('True when the message is longer than `payload`'),
});
export type DeadLetterEntry = z.infer<typeof DeadLetterEntry>;
