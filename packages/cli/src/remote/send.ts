import { ROUTES, type StreamInfo } from '@portent/contracts';
import { named, PortentError } from '@portent/errors';
import type { ReadOptions } from '@portent/files';
import { groupBy } from '@portent/frames';
import { formatCount } from '@portent/report';
import { openFeeds, Refusals } from '../feeds/feeds.ts';
import { inTimeOrder } from '../feeds/time-order.ts';
import { Progress } from '../progress.ts';
import { connect, sendReadings } from './connect.ts';

export async function runSend(
  paths: string[],
  flags: { url: string; stream?: string },
  read: ReadOptions,
): Promise<void> {
  const client = connect(flags.url);
  const streams = new Map<string, StreamInfo>();
  for await (const stream of client.list(ROUTES.listStreams)) streams.set(stream.name, stream);
  const wanted = flags.stream === undefined ? [...streams.values()] : [named('stream', flags.stream, streams)];

  const progress = new Progress();
  const refusals = new Refusals(progress);
  const accepted = new Map<string, number>();
  let quarantined = 0;
  try {
    const feeds = await openFeeds(paths, wanted, read, progress);
    for await (const { readings, share } of inTimeOrder(feeds, progress)) {
      for (const [stream, some] of groupBy(readings, ({ feed }) => feeds[feed].stream.name)) {
        const receipt = await sendReadings(
          client,
          stream,
          some.map(({ record }) => record),
        );
        for (const { index, reason } of receipt.rejected)
          refusals.add(feeds[some[index].feed], some[index].line, reason);
        accepted.set(stream, (accepted.get(stream) ?? 0) + receipt.accepted);
        quarantined += receipt.quarantined ?? 0;
      }
      progress.update('Sending', share);
    }
  } finally {
    progress.clear();
  }

  if (![...accepted.values()].some((count) => count > 0)) throw new PortentError('invalid', 'No reading was accepted.');
  for (const [stream, count] of accepted) console.log(`Sent ${formatCount(count, 'reading')} to ${stream}.`);
  if (refusals.count > 0) console.log(`Rejected ${formatCount(refusals.count, 'reading')}.`);
  if (quarantined > 0) console.log(`Quarantine holds ${quarantined} of them, until their entities are registered.`);
}
