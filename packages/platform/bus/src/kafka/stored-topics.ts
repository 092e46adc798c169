import { retry } from '@portent/errors/retry';
import type { Broker, Cluster, KafkaMessage } from 'kafkajs';
import { type Incoming, retryDelayMs } from '../bus.ts';
import type { LogRange, StoredLog } from '../stored-log.ts';
import { connectKafka } from './client.ts';
import { addCodecs } from './codecs.ts';
import { kafkaFailure } from './failures.ts';
import type { KafkaOptions } from './options.ts';
import { clusterOf } from './rights.ts';
import { incomingOf } from './subscription.ts';

const MAX_FETCH_BYTES = 4 * 1024 * 1024;
const MAX_FETCH_TRIES = 8;

export interface KafkaLog extends StoredLog {
  /** Returns the groups that have a member now. */
  groupsInUse(groups: string[]): Promise<string[]>;
  close(): Promise<void>;
}

/** The log creates no topic and joins no group, so it needs no right that the services lack. */
export async function openKafkaLog(brokers: string[], options: KafkaOptions): Promise<KafkaLog> {
  const kafka = await connectKafka(brokers, options);
  addCodecs();
  const [admin, cluster] = [kafka.admin(), clusterOf(kafka)];
  const explain = (error: unknown) => Promise.reject(kafkaFailure(error, brokers, options));
  const close = async () => void (await Promise.all([admin.disconnect(), cluster.disconnect()]));
  await Promise.all([admin.connect(), cluster.connect()]).catch((error) => close().then(() => explain(error)));

  return {
    async ranges(topic, partitions) {
      const offsets = await admin.fetchTopicOffsets(topic).catch(explain);
      return offsets
        .filter(({ partition }) => partition < partitions)
        .sort((a, b) => a.partition - b.partition)
        .map(({ partition, low, high }) => ({ topic, partition, from: Number(low), to: Number(high) }));
    },
    async read(ranges, take) {
      for (const range of ranges) {
        for (let offset = range.from; offset < range.to; ) {
          const messages = await fetchPatiently(cluster, range, offset).catch(explain);
          await take(range, messages);
          offset += messages.length;
        }
      }
    },
    async groupsInUse(groups) {
      const described = await admin.describeGroups(groups).catch(explain);
      return described.groups.filter(({ members }) => members.length > 0).map(({ groupId }) => groupId);
    },
    close,
  };
}

/** Fetches at least one message from `offset` on, without a gap. It retries through a change of leader. */
function fetchPatiently(cluster: Cluster, range: LogRange, offset: number): Promise<Incoming[]> {
  const { topic, partition, to } = range;
  return retry({ maxTries: MAX_FETCH_TRIES, pauseMs: retryDelayMs }, async (tries) => {
    await cluster.addTargetTopic(topic);
    await (tries > 1 ? cluster.refreshMetadata() : cluster.refreshMetadataIfNecessary());
    const [nodeId] = Object.keys(cluster.findLeaderForPartitions(topic, [partition]));
    const messages = (await fetchFrom(await cluster.findBroker({ nodeId }), range, offset, MAX_FETCH_BYTES)).filter(
      (message) => message.offset < to,
    );
    if (messages.length > 0 && messages.every((message, index) => message.offset === offset + index)) return messages;
    throw new Error(`partition ${partition} of ${topic} lacks messages after offset ${offset}`);
  });
}

/** Makes one fetch request to the partition's leader, outside any group. */
export async function fetchFrom(
  leader: Broker,
  { topic, partition }: Pick<LogRange, 'topic' | 'partition'>,
  offset: number,
  maxBytes: number,
): Promise<Incoming[]> {
  const topics = [{ topic, partitions: [{ partition, fetchOffset: String(offset), maxBytes }] }];
  const { responses } = await leader.fetch({ topics, maxWaitTime: 0 });
  // The broker sends whole batches, so the first may begin earlier.
  return (responses[0].partitions[0].messages as (KafkaMessage & { isControlRecord?: boolean })[])
    .filter(({ isControlRecord }) => !isControlRecord)
    .map(incomingOf)
    .filter((message) => message.offset >= offset);
}
