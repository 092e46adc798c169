// The `alerts` part of the project file.

import { z } from 'zod';
import { EscalationLevel } from '../alerts/alerts.ts';
import { Match } from '../alerts/silences.ts';
import { Duration, Name, oneOrList, orEmpty, PositiveDuration, Severity, Share, Text, ZonedInput } from '../scalars.ts';
import { ReceiverSection } from './receiver-settings.ts';

const MAX_ENTRIES = 1000;

const RouteSection = z.strictObject({
  to: oneOrList(z.string()).refine((to) => to.length > 0, 'expected a receiver'),
  match: orEmpty(Match),
  min_severity: Severity.optional(),
  min_level: EscalationLevel.default('L1'),
  group_by: oneOrList(z.string()).optional(),
  group_wait: Duration.prefault('15s'),
  group_max_wait: Duration.prefault('90s'),
  group_interval: Duration.prefault('2m'),
});

const MaintenanceSection = z.strictObject({
  match: orEmpty(Match),
  schedule: z.string(),
  duration: PositiveDuration,
  timezone: z.string().default('UTC'),
  until: ZonedInput.optional(),
  comment: Text.optional(),
});

const WorkOrdersSection = z.strictObject({
  min_severity: z.enum([...Severity.options, 'never']).default('HIGH'),
  receiver: z.string().optional(),
  cancel_when_recovered: z.boolean().default(false),
});

export const AlertsSection = z.strictObject({
  critical_above: Share.default(0.95),
  high_above: Share.default(0.85),
  medium_above: Share.default(0.7),
  agreement: z.int().min(1).default(2),
  sustain_above: Share.default(0.85),
  normal_below: Share.default(0.6),
  transient_within: Duration.prefault('30m'),
  resolve_after: PositiveDuration.prefault('2h'),
  reopen_within: Duration.prefault('4h'),
  reopen_after: PositiveDuration.prefault('30m'),
  scores_delayed_after: PositiveDuration.prefault('15m'),
  fallback_after: PositiveDuration.prefault('1h'),
  scores_expire_after: PositiveDuration.prefault('3h'),
  fallback_severity: Severity.default('MEDIUM'),
  features_stale_after: PositiveDuration.prefault('15m'),
  min_coverage: Share.default(0.99),
  min_uncovered: z.int().min(1).default(10),
  runs_over: PositiveDuration.prefault('30d'),
  min_success_rate: Share.default(0.995),
  timely_within: PositiveDuration.prefault('45m'),
  min_timely_rate: Share.default(0.95),
  stream_silent_after: PositiveDuration.prefault('15m'),
  receiver_failing_after: PositiveDuration.prefault('15m'),
  give_up_after: PositiveDuration.prefault('7d'),
  receivers: orEmpty(z.record(Name, ReceiverSection)),
  routes: z.array(RouteSection).max(MAX_ENTRIES).optional(),
  maintenance: orEmpty(z.record(Name, MaintenanceSection)),
  work_orders: orEmpty(WorkOrdersSection),
  acknowledge_within: orEmpty(
    z.strictObject({
      CRITICAL: PositiveDuration.prefault('30m'),
      HIGH: PositiveDuration.prefault('2h'),
      MEDIUM: PositiveDuration.prefault('4h'),
      LOW: PositiveDuration.prefault('24h'),
    }),
  ),
});
export type AlertsSection = z.infer<typeof AlertsSection>;
/** Durations are in milliseconds. */
export type AlertPolicy = Omit<AlertsSection, 'receivers' | 'routes' | 'maintenance'>;
