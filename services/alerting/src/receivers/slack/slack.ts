import type { AlertMessage } from '@portent/contracts';
import { postJson } from '../http.ts';
import type { ReceiverOf, ReceiverType } from '../receiver-type.ts';
import { account, heading, headingOf, line, rest } from '../text.ts';

const MAX_HEADER = 150;
const MAX_TEXT = 3000;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

/** For an incoming webhook. Users' text goes only where Slack reads no formatting, and is escaped there too. */
export const slack: ReceiverType<ReceiverOf<'slack'>> = {
  maxAlerts: 10,
  send: ({ url }, message, nowMs, signal) => postJson(url, JSON.stringify(slackPayload(message)), {}, nowMs, signal),
};

function slackPayload(message: AlertMessage) {
  const { alerts, omitted, title, url } = message;
  const plain = (text: string, length = MAX_TEXT) => ({
    type: 'plain_text',
    text: escaped(text, length),
    emoji: false,
  });
  const isNamedInFull = alerts[0].title === title && escaped(heading(message), MAX_TEXT).length <= MAX_HEADER;
  const link = `<${url.replace(/[&<>]/g, (mark) => ENTITIES[mark])}|Open in Portent>`;
  return {
    text: escaped(heading(message), MAX_TEXT),
    mrkdwn: false,
    unfurl_links: false,
    blocks: [
      { type: 'header', text: plain(heading(message), MAX_HEADER) },
      ...alerts.map((alert) => ({
        type: 'section',
        text: plain(isNamedInFull ? account(alert) : `${headingOf(alert)}. ${account(alert)}`),
      })),
      {
        type: 'context',
        elements: [
          plain(omitted > 0 ? rest(omitted) : message.project),
          ...(link.length <= MAX_TEXT ? [{ type: 'mrkdwn', text: link, verbatim: true }] : []),
        ],
      },
    ],
  };
}

function escaped(text: string, length: number): string {
  const whole = text.replace(/[&<>]/g, (mark) => ENTITIES[mark]);
  return line(whole, length).replace(/&\w*…$/, '…');
}
