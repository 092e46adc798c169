import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@portent/client';
import { groupBy } from '@portent/collections';
import { ROUTES, type Status, type StreamInfo } from '@portent/contracts';
import { named, PortentError } from '@portent/errors';
import { inTimeOrder, openFeeds, type ReadOptions, Refusals } from '@portent/files';
import { isConfirmed, type Progress, sendReadings } from '@portent/terminal';
import { formatCount, formatInstant } from '@portent/text';
import { BEFORE_ALL_MS, MINUTE_MS } from '@portent/time';

/** A reading that is less than this far behind the watermark may still have an open window. */
const BEHIND_MS = 15 * MINUTE_MS;
const STORED_POLL_MS = 100;

export interface SendOptions {
  stream?: string;
  history?: boolean;
  read: ReadOptions;
  progress: Progress;
}

/** Sends the readings of files in order of time. `accepted` is counted by stream. */
export async function sendFiles(
  client: Client,
  paths: string[],
  { read, progress, ...flags }: SendOptions,
): Promise<{ accepted: Map<string, number>; rejected: number; quarantined: number }> {
  const streams = new Map<string, StreamInfo>();
  for await (const stream of client.list(ROUTES.listStreams)) streams.set(stream.name, stream);
  const wanted = flags.stream === undefined ? [...streams.values()] : [named('stream', flags.stream, streams)];

  const refusals = new Refusals(progress);
  const accepted = new Map<string, number>();
  const notes = new Set<string>();
  let quarantined = 0;
  // Only the gateway has the status. Without it the warning is skipped, so that sending to ingest alone still works.
  const status = await client.call(ROUTES.status).catch(() => undefined);
  const clocks = new Map(flags.history ? [] : status?.streams.map(({ name, clock }) => [name, clock]));
  const feeds = await openFeeds(paths, wanted, read, progress, { isLive: !flags.history });
  for await (const { readings, share } of inTimeOrder(feeds, progress)) {
    for (const [stream, some] of groupBy(readings, ({ feed }) => feeds[feed].stream.name)) {
      const clock = clocks.get(stream);
      const timeMs = some.find((reading) => reading.timeMs > BEFORE_ALL_MS)?.timeMs ?? Number.POSITIVE_INFINITY;
      if (clock && timeMs < Date.parse(clock) - BEHIND_MS) {
        progress.note(
          `The clock of ${stream} is at ${formatInstant(clock)}, so these older readings are late. Any that were sent before count once. New ones are stored and ` +
            'revise features, but no scheduled run scores them, and training sets for their time do not see them. ' +
            'That cannot be changed afterwards. To have them count as on time, send them with --history instead, or send all files of one period in one command.',
        );
        if (!(await isConfirmed('Send them as late readings?')))
          throw new PortentError('failed', 'They were not sent.');
      }
      clocks.delete(stream);
      const receipt = await sendReadings(
        client,
        stream,
        some.map(({ record }) => record),
        flags.history ? { history: true, more: true } : undefined,
      );
      for (const note of receipt.notes ?? []) {
        if (!notes.has(stream + note)) progress.note(`${stream}: ${note}`);
        notes.add(stream + note);
      }
      for (const { index, reason } of receipt.rejected) refusals.add(feeds[some[index].feed], some[index].line, reason);
      accepted.set(stream, (accepted.get(stream) ?? 0) + receipt.accepted);
      quarantined += receipt.quarantined ?? 0;
    }
    progress.update('Sending', share);
  }
  const after = flags.history ? await endHistory(client, [...accepted.keys()], progress) : undefined;
  for (const [stream, count] of status && after ? accepted : []) {
    const repeats = Math.min(count, repeatsOf(after, stream) - repeatsOf(status, stream));
    if (repeats > 0)
      progress.note(
        `${stream}: ${formatCount(repeats, 'repeat')} changed nothing. A reading that first came late stays late.`,
      );
  }

  if (![...accepted.values()].some((count) => count > 0)) throw new PortentError('invalid', 'No reading was accepted.');
  return { accepted, rejected: refusals.count, quarantined };
}

function repeatsOf(status: Status | undefined, stream: string): number {
  return status?.streams.find(({ name }) => name === stream)?.readings.duplicates ?? 0;
}

/** Closes the history's last windows, and waits until they are stored. Live input that keeps coming is not waited for. */
async function endHistory(client: Client, streams: string[], progress: Progress): Promise<Status | undefined> {
  for (const stream of streams) await sendReadings(client, stream, [], { history: true, more: false });
  for (;;) {
    const status = await client.call(ROUTES.status).catch(() => undefined);
    if (!status || status.services.some(({ name, health }) => name === 'feature' && health !== 'healthy'))
      return void progress.note(
        'The history is safe, but the feature service cannot be seen to store it. Check "portent status".',
      );
    if (!status.streams.some(({ name, history_pending }) => history_pending && streams.includes(name))) return status;
    progress.update('Writing its windows');
    await sleep(STORED_POLL_MS);
  }
}
