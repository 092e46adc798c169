// The settings of each type of receiver. A value that may be a secret is plain text here. It is checked when the project
// is resolved, because a message about it must not quote it.

import { z } from 'zod';
import { Identifier, oneOrList, orEmpty, PositiveDuration, Text } from '../scalars.ts';

const timeout = PositiveDuration.refine((timeoutMs) => timeoutMs <= 120_000, 'expected at most 2m').prefault('10s');
const headers = orEmpty(z.record(z.string().regex(/^[\w-]+$/, "expected a header's name"), z.string()));
const Address = Text.regex(/^([^<>\r\n]*<[^\s<>@,]+@[^\s<>@,]+>|[^\s<>@,]+@[^\s<>@,]+)$/, 'expected one email address');

const RECEIVER_SETTINGS = [
  z.strictObject({ type: z.literal('webhook'), url: z.string(), secret: z.string().optional(), headers, timeout }),
  z.strictObject({ type: z.literal('slack'), url: z.string(), timeout }),
  z.strictObject({
    type: z.literal('email'),
    url: z.string(),
    from: Address,
    to: oneOrList(Address).refine((to) => to.length > 0, 'expected an email address'),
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
] as const;

const names = RECEIVER_SETTINGS.map(({ shape }) => shape.type.value);
export const ReceiverTypeName = z.enum(names);

export const ReceiverSection = z.discriminatedUnion('type', RECEIVER_SETTINGS, {
  error: `expected a "type" of ${names.slice(0, -1).join(', ')} or ${names.at(-1)}`,
});
export type ReceiverSection = z.infer<typeof ReceiverSection>;
