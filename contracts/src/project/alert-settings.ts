// The `alerts` part of the project file. What may hold a secret is plain text here, and is checked when the project is
// resolved, because a message about it must not quote it.
import { z } from 'zod';
import { EscalationLevel } from '../alerts/alerts.ts';
import { Match } from '../alerts/silences.ts';
import {
  Duration,
  Identifier,
  Name,
  orEmpty,
  orText,
  PositiveDuration,
  Severity,
  Share,
  Text,
  ZonedInput,
} from '../scalars.ts';

const MAX_ENTRIES = 1000;

/** One, or a list. */
function some<Item extends z.ZodType>(item: Item) {
  return orText((text) => [text], z.array(item).max(MAX_ENTRIES));
}

const timeout = PositiveDuration.refine((timeoutMs) => timeoutMs <= 120_000, 'expected at most 2m').prefault('10s');
const headers = orEmpty(z.record(z.string().regex(/^[\w-]+$/, "expected a header's name"), z.string()));
const Address = Text.regex(/^([^<>\r\n]*<[^\s<>@,]+@[^\s<>@,]+>|[^\s<>@,]+@[^\s<>@,]+)$/, 'expected one email address');

const ReceiverSection = z.discriminatedUnion(
  'type',
  [
    z.strictObject({ type: z.literal('webhook'), url: z.string(), secret: z.string().optional(), headers, timeout }),
    z.strictObject({ type: z.literal('slack'), url: z.string(), timeout }),
    z.strictObject({
      type: z.literal('email'),
      url: z.string(),
      from: Address,
      to: some(Address).refine((to) => to.length > 0, 'expected an email address'),
      timeout,
    }),
    z.strictObject({
      type: z.literal('pagerduty'),
      routing_key: z.string(),
      url: z.string().default('https://events.pagerduty.com/v2/enqueue'),
      timeout,
    }),
    z.strictObject({
      type: z.literal('alertmanager'),
      url: z.string(),
      labels: orEmpty(z.record(Identifier, Text)),
      resend_every: PositiveDuration.prefault('1m'),
      headers,
      timeout,
    }),
  ],
  { error: 'expected a "type" of webhook, slack, email, pagerduty or alertmanager' },
);
export type ReceiverSection = z.infer<typeof ReceiverSection>;

const RouteSection = z.strictObject({
  to: some(z.string()).refine((to) => to.length > 0, 'expected a receiver'),
  match: orEmpty(Match),
  min_severity: Severity.optional(),
  min_level: EscalationLevel.default('L1'),
  group_by: some(z.string()).optional(),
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
});

export const AlertsSection = z.strictObject({
  critical_above: Share.default(0.95),
  high_above: Share.default(0.85),
  medium_above: Share.default(0.7),
  agreement: z.int().min(1).default(2),
  sustain_above: Share.default(0.85),
  normal_below: Share.default(0.6),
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
