import { Socket } from 'node:net';
import type { AlertMessage } from '@portent/contracts';
import { messageOf } from '@portent/errors';
import { isLoopback } from '@portent/runtime';
import type { Channel, Outcome, ReceiverOf } from './channel.ts';
import { account, heading, headingOf, line, rest } from './text.ts';

const MAX_SUBJECT = 200;

/** Plain text only. A thread's messages refer to one id, so mail programs show them together. */
export const email: Channel<ReceiverOf<'email'>> = {
  maxAlerts: 100,

  async send({ url, from, to, timeout }, message, _nowMs, signal) {
    const { createTransport } = await import('nodemailer');
    const { protocol, hostname, port, username, password } = new URL(url);
    const secure = protocol === 'smtps:';
    const socket = new Socket();
    const transport = createTransport({
      socket,
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || (secure ? 465 : 587)),
      secure,
      auth: username ? { user: decodeURIComponent(username), pass: decodeURIComponent(password) } : undefined,
      // A password never crosses a network in the clear.
      requireTLS: Boolean(username) && !isLoopback(hostname),
      ignoreTLS: isLoopback(hostname),
      ...{ connectionTimeout: timeout, greetingTimeout: timeout, socketTimeout: timeout },
    });
    const sent = transport.sendMail({
      from,
      to,
      subject: line(heading(message), MAX_SUBJECT),
      text: emailText(message),
      messageId: `<${message.delivery_id}@portent.invalid>`,
      references: `<${message.thread}@portent.invalid>`,
      headers: { 'Auto-Submitted': 'auto-generated' },
    });
    const cutOff = new Promise<never>((_, reject) => signal.addEventListener('abort', reject));
    return Promise.race([cutOff, sent.then(accepted, failed)]).finally(() => socket.destroy());
  },
};

function emailText({ alerts, omitted, title, url, project }: AlertMessage): string {
  const parts = alerts.map((alert) => [line(headingOf(alert)), line(account(alert)), alert.url].join('\n'));
  const all = alerts[0].title === title ? [] : [`${omitted > 0 ? `${rest(omitted)} ` : ''}All of them: ${url}`];
  return `${[...parts, ...all, `Sent by Portent for ${line(project)}.`].join('\n\n')}\n`;
}

function accepted({ response, rejected }: { response: string; rejected: unknown[] }): Outcome {
  const refusals = rejected.length > 0 ? `, but it refused ${rejected.join(', ')}` : '';
  return { result: 'delivered', detail: `It answered ${response}${refusals}` };
}

/** Only a lasting refusal of the text itself blames the message. */
function failed(error: { code?: string; responseCode?: number }): Outcome {
  const isRefusal = error.code === 'EMESSAGE' && Number(error.responseCode) >= 500;
  return { result: isRefusal ? 'refused' : 'unreachable', detail: messageOf(error) };
}
