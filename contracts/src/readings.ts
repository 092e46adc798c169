import { z } from 'zod';
import { EntityId, Instant, PageQuery, Scalar, Text, ZonedInput } from './scalars.ts';

export const MAX_BODY_BYTES = 32 * 1024 * 1024;

/** Bits of a reading's flags. Stored with readings, so the values never change. */
export const ReadingFlag = { RANGE_VIOLATION: 1, CLOCK_DRIFT: 2, SENSOR_GAP: 4 } as const;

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
  entity: Text.optional().describe('For CSV: the id of the entity that every row belongs to'),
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
  flags: z.array(z.enum(['RANGE_VIOLATION', 'CLOCK_DRIFT', 'SENSOR_GAP'])),
  values: z.record(z.string(), Scalar.nullable()).describe('Measured and calculated fields'),
  raw: z.record(z.string(), z.number()).optional().describe('What was sent for fields that were out of range'),
});
export type StoredReading = z.infer<typeof StoredReading>;

export const ReadingQuery = PageQuery.extend({
  entity_id: EntityId,
  from: ZonedInput.optional().describe('At or after this time'),
  to: ZonedInput.optional().describe('Before this time'),
});

/** What a sender needs to know of a stream. */
export const StreamInfo = z.object({
  name: z.string(),
  entity: z.string(),
  key: z.string(),
  time: z.string(),
  id: z.string().optional(),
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

export const DeadLetter = z.object({
  dead_letter_id: z.string(),
  consumer: z.string(),
  topic: z.string(),
  partition: z.int(),
  offset: z.int(),
  reason: z.string(),
  payload_base64: z.string(),
  truncated: z.boolean().describe('True when the message was too large to carry whole'),
  at: Instant,
});
export type DeadLetter = z.infer<typeof DeadLetter>;
