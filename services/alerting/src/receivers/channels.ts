import type { Message } from '@portent/contracts';
import { codeOf } from '@portent/errors';
import type { Receiver } from '@portent/project';
import { formatDuration } from '@portent/time';
import { alertmanager } from './alertmanager.ts';
import type { Channel, Outcome } from './channel.ts';
import { email } from './email.ts';
import { pagerduty } from './pagerduty.ts';
import { slack } from './slack.ts';
import { line } from './text.ts';
import { webhook } from './webhook.ts';

const MAX_DETAIL_LENGTH = 300;
/** Shorter parts of an address are words such as "hooks". */
const MIN_SECRET_LENGTH = 6;
const CHANNELS = { webhook, slack, email, pagerduty, alertmanager };

/** The project lets work orders go only to a webhook. */
export function channelOf({ type }: Receiver): Channel<Receiver, Message> {
  return CHANNELS[type] as Channel<Receiver, Message>;
}

/** Within the receiver's timeout. The outcome is shown to users, so it holds none of the receiver's secrets. */
export async function trySending(
  receiver: Receiver,
  stopping: AbortSignal | undefined,
  send: (signal: AbortSignal) => Promise<Outcome>,
): Promise<Outcome> {
  const limit = new AbortController();
  const giveUp = (detail: string) => () => limit.abort(detail);
  const timer = setTimeout(giveUp(`No answer in ${formatDuration(receiver.timeout)}.`), receiver.timeout);
  const onStop = giveUp('Portent stopped before an answer came.');
  stopping?.addEventListener('abort', onStop);
  const outcome = await send(limit.signal).catch((error): Outcome => {
    const cause = codeOf(error?.cause) ?? codeOf(error) ?? error?.cause?.message ?? 'no connection';
    return { result: 'unreachable', detail: limit.signal.reason ?? `It could not be reached (${cause}).` };
  });
  clearTimeout(timer);
  stopping?.removeEventListener('abort', onStop);
  const detail = secretsOf(receiver).reduce((text, secret) => text.replaceAll(secret, '…'), outcome.detail);
  return { ...outcome, detail: line(detail, MAX_DETAIL_LENGTH) };
}

/** A receiver's answer may quote the request. */
function secretsOf(receiver: Receiver): string[] {
  const { pathname, password, search, searchParams } = new URL(receiver.url);
  const keys = [
    ...(receiver.type === 'pagerduty' ? [receiver.routing_key] : []),
    ...Object.values('headers' in receiver ? receiver.headers : {}).flatMap((value) => value.split(' ')),
  ];
  const parts = [search, ...pathname.split('/'), ...searchParams.values(), ...keys];
  const passwords = password && receiver.type === 'email' ? [password, decodeURIComponent(password)] : [];
  return [...passwords, ...parts.filter((part) => part.length >= MIN_SECRET_LENGTH)];
}
