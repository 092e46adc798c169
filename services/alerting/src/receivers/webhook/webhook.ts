import { createHmac } from 'node:crypto';
import type { Message } from '@portent/contracts';
import { SECOND_MS } from '@portent/time';
import { postJson } from '../http.ts';
import type { ReceiverOf, ReceiverType } from '../receiver-type.ts';

const PREFIX = 'whsec_';

/** Signed as the Standard Webhooks specification says, so that its libraries can check it. */
export const webhook: ReceiverType<ReceiverOf<'webhook'>, Message> = {
  maxAlerts: 500,
  listsAll: true,

  send({ url, secret, headers }, message, nowMs, signal) {
    const body = JSON.stringify(message);
    const [id, seconds] = [message.delivery_id, String(Math.floor(nowMs / SECOND_MS))];
    const own: Record<string, string> = { 'webhook-id': id, 'webhook-timestamp': seconds };
    if (secret !== undefined) {
      const key = secret.startsWith(PREFIX) ? Buffer.from(secret.slice(PREFIX.length), 'base64') : secret;
      own['webhook-signature'] = `v1,${createHmac('sha256', key).update(`${id}.${seconds}.${body}`).digest('base64')}`;
    }
    return postJson(url, body, { ...headers, ...own }, nowMs, signal);
  },
};
