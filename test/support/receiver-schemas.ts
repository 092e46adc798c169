// The fields and limits that Slack documents for Block Kit, and PagerDuty for its Events API v2.
import { z } from 'zod';

const plain = (length) =>
  z.strictObject({ type: z.literal('plain_text'), text: z.string().min(1).max(length), emoji: z.boolean() });
const mrkdwn = z.strictObject({ type: z.literal('mrkdwn'), text: z.string().min(1).max(3000), verbatim: z.boolean() });

export const SlackMessage = z.strictObject({
  text: z.string().min(1).max(4000),
  mrkdwn: z.boolean(),
  unfurl_links: z.boolean(),
  blocks: z
    .array(
      z.discriminatedUnion('type', [
        z.strictObject({ type: z.literal('header'), text: plain(150) }),
        z.strictObject({ type: z.literal('section'), text: z.union([plain(3000), mrkdwn]) }),
        z.strictObject({
          type: z.literal('context'),
          elements: z
            .array(z.union([plain(3000), mrkdwn]))
            .min(1)
            .max(10),
        }),
      ]),
    )
    .max(50),
});

const keys = { routing_key: z.string().length(32), dedup_key: z.string().min(1).max(255) };

export const PagerDutyEvent = z
  .discriminatedUnion('event_action', [
    z.strictObject({ ...keys, event_action: z.enum(['acknowledge', 'resolve']) }),
    z.strictObject({
      ...keys,
      event_action: z.literal('trigger'),
      client: z.string(),
      client_url: z.url(),
      links: z.array(z.strictObject({ href: z.url(), text: z.string() })),
      payload: z.strictObject({
        summary: z.string().min(1).max(1024),
        source: z.string().min(1).max(255),
        severity: z.enum(['critical', 'error', 'warning', 'info']),
        timestamp: z.iso.datetime(),
        class: z.string().max(255),
        group: z.string().max(255),
        custom_details: z.record(z.string(), z.unknown()),
      }),
    }),
  ])
  .refine((event) => Buffer.byteLength(JSON.stringify(event)) <= 512_000, 'over 512 kB');
