import { z } from 'zod';
import { EntityId, Instant, InstantInput, PageQuery, Text } from '../scalars.ts';
import { ActionNote, Alert, anyOf, WorkOrderStatus } from './alerts.ts';
import { ReportedFailure } from './failures.ts';

export const WorkOrder = z.object({
  work_order_id: z.string(),
  revision: z.int().describe('Rises with each change'),
  status: WorkOrderStatus,
  priority: z.enum(['urgent', 'normal']),
  ...Alert.pick({ alert_id: true, entity: true, entity_id: true, labels: true, title: true, description: true }).shape,
  assignee: z.string().nullable().describe("Follows its alert's"),
  due_at: Instant.optional().describe("Its alert's, until it is changed"),
  alert_resolution: Alert.shape.resolution.unwrap().optional().describe('Why its alert has closed, if it has'),
  alert_resolved_at: Instant.optional(),
  note: z.string().nullable(),
  external_id: z.string().nullable().describe('Its number in a maintenance system'),
  created_by: z.string().nullable().describe('Null where severity created it'),
  created_at: Instant,
  updated_at: Instant,
});
export type WorkOrder = z.infer<typeof WorkOrder>;

export const WorkOrderQuery = PageQuery.extend({
  status: anyOf(WorkOrderStatus).describe('One or more, separated by commas'),
  entity_id: EntityId.optional(),
  alert_closed: z.stringbool().optional().describe('Whether its alert has closed'),
});

export const WorkOrderUpdate = ActionNote.extend({
  status: WorkOrderStatus.optional(),
  external_id: Text.min(1).max(200).optional(),
  due_at: InstantInput.optional(),
  failure: ReportedFailure.optional().describe(
    'Records that its entity failed. The work order must be, or become, `DONE`',
  ),
});
export type WorkOrderUpdate = z.infer<typeof WorkOrderUpdate>;
