import { z } from 'zod';
import { EntityId, Instant, Name, PageQuery, Scalar, Severity, Text } from './scalars.ts';

export const AlertStatus = z.enum(['OPEN', 'ACKNOWLEDGED', 'IN_PROGRESS', 'RESOLVED', 'FALSE_POSITIVE']);
export type AlertStatus = z.infer<typeof AlertStatus>;

const AlertSource = z.enum(['rule', 'model', 'fallback', 'system']);

export const Alert = z.object({
  alert_id: z.string(),
  revision: z.int().describe('Rises with each change, so that a consumer can discard repeats'),
  entity: z.string(),
  entity_id: z.string(),
  labels: z.record(z.string(), Scalar).describe("The entity's attributes"),
  source: AlertSource,
  rule: z.string().nullable(),
  model_id: z.string().nullable().describe('The model with the highest score'),
  alert_type: z.enum(['ANOMALY_DETECTED', 'ANOMALY_SUSTAINED', 'ANOMALY_ESCALATED', 'ANOMALY_RESOLVED']),
  severity: Severity,
  status: AlertStatus,
  title: z.string(),
  description: z.string(),
  anomaly_score: z.number().nullable(),
  top_contributors: z.array(z.string()),
  first_detected_at: Instant.describe("By the stream's clock"),
  last_detected_at: Instant.describe("The newest firing or flagged window, by the stream's clock"),
  created_at: Instant,
  updated_at: Instant,
  resolved_at: Instant.nullable().describe("By the stream's clock when readings resolved it, else by the wall clock"),
  resolution: z.enum(['recovered', 'transient', 'superseded', 'operator']).nullable(),
  note: z.string().nullable().describe('What an operator wrote with the newest action'),
  occurrences: z.int(),
  suppressed: z.boolean().describe('True on the audit record of a repeat that notified nobody'),
  duplicate_of: z.string().nullable().describe('On a suppressed record, the alert that it repeats'),
  escalation_level: z.enum(['L1', 'L2', 'L3']),
  sla_deadline: Instant,
  sla_breached: z.boolean(),
});
export type Alert = z.infer<typeof Alert>;

/** One value, several separated by commas, or the parameter repeated. */
function anyOf<Item extends z.ZodType<string, string>>(item: Item) {
  return z
    .union([z.string(), z.array(z.string())])
    .transform((value) => [value].flat().flatMap((part) => part.toUpperCase().split(',')))
    .pipe(z.array(item))
    .optional();
}

export const AlertQuery = PageQuery.extend({
  entity: Name.optional(),
  entity_id: EntityId.optional(),
  status: anyOf(AlertStatus).describe('One or more, separated by commas'),
  severity: anyOf(Severity).describe('One or more, separated by commas'),
  source: AlertSource.optional(),
  rule: Name.optional(),
  model_id: Name.optional(),
  suppressed: z.stringbool().default(false).describe('Also list the records of suppressed repeats'),
});
export type AlertQuery = z.infer<typeof AlertQuery>;

export const ALERT_ACTIONS = ['acknowledge', 'start', 'resolve', 'false-positive'] as const;
export type AlertAction = (typeof ALERT_ACTIONS)[number];

export const AlertActionBody = z.strictObject({ note: Text.optional() }).default({});
