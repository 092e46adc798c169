import { z } from 'zod';
import { Receipt, Rejection } from './readings.ts';
import { Instant, Scalar } from './scalars.ts';
import { AnomalyTrend } from './scores.ts';

export const Attributes = z.record(z.string(), Scalar);
export type Attributes = z.infer<typeof Attributes>;

export const Entity = AnomalyTrend.extend({
  entity: z.string(),
  entity_id: z.string(),
  cohort: z.string().nullable(),
  attributes: Attributes.describe('Each from the entity, else its cohort, else the default'),
  own_attributes: Attributes.describe('Those set on the entity itself'),
  registered_at: Instant,
});
export type Entity = z.infer<typeof Entity>;

export const EntityReceipt = z.object({ accepted: z.int(), rejected: z.array(Rejection), notes: Receipt.shape.notes });

export const Cohort = z.object({ entity: z.string(), cohort: z.string(), attributes: Attributes });
export type Cohort = z.infer<typeof Cohort>;

export const AttributeChange = z
  .record(z.string(), z.unknown())
  .default({})
  .describe('Attributes to set, as `{"attributes": {…}}` or bare. Null removes one; those not named stay');

export const QuarantinedEntity = z.object({
  stream: z.string(),
  entity_id: z.string(),
  readings: z.int(),
  known: z.boolean().describe('True once the entity is registered, so that a replay would release its readings'),
  first_held_at: Instant,
});
export type QuarantinedEntity = z.infer<typeof QuarantinedEntity>;
