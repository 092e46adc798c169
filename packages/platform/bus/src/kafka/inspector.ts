// kafkajs's admin client remembers every topic that it is asked about, and fails all requests once one of them has been
// deleted. So this sends plain requests.
import { retry } from '@portent/errors/retry';
import type { Broker, BrokerMetadata, Cluster, TopicOffsets } from 'kafkajs';
import pLimit from 'p-limit';
import type { LogInspector } from '../bus.ts';
import { fetchFrom } from './stored-topics.ts';

/** Special timestamps of a ListOffsets request. */
const [LATEST, EARLIEST] = [-1, -2];
/** A broker is named as the leader of a new partition a moment before it serves that partition. */
const UNTIL_LEADER = {
  maxTries: 20,
  pauseMs: () => 250,
  mayRetry: (error: unknown) => /^(NOT_LEADER|LEADER_NOT_AVAILABLE)/.test((error as { type?: string }).type ?? ''),
};

/** Methods that kafkajs has, but leaves out of its types. */
type ByTopic = { metadata(request: { topics: string[] }): Promise<BrokerMetadata> };
type Lister = { listOffsets(request: object): Promise<{ responses: TopicOffsets[] }> };

/**
 * Makes one request at a time. kafkajs opens a socket for each request that finds its connection closed, and forgets
 * all but the last; those would keep the process from ending.
 */
export function openInspector(cluster: Cluster): LogInspector & { close(): Promise<void> } {
  const requests = requestsOf(cluster);
  const limit = pLimit(1);
  let isClosed = false;
  const inTurn = <Result>(request: () => Promise<Result>) =>
    retry(UNTIL_LEADER, () =>
      limit(() => (isClosed ? Promise.reject(new Error('The connection to Kafka is closed.')) : request())),
    );
  return {
    bounds: (...args) => inTurn(() => requests.bounds(...args)),
    timeAt: (...args) => inTurn(() => requests.timeAt(...args)),
    firstAfter: (...args) => inTurn(() => requests.firstAfter(...args)),
    close() {
      isClosed = true;
      return limit(() => cluster.disconnect());
    },
  };
}

function requestsOf(cluster: Cluster): LogInspector {
  /** The leader of each partition. */
  async function leadersOf(topic: string): Promise<Broker[]> {
    const [{ partitionMetadata }] = (await (cluster as ByTopic).metadata({ topics: [topic] })).topicMetadata;
    const inOrder = partitionMetadata.toSorted((a, b) => a.partitionId - b.partitionId);
    return Promise.all(inOrder.map(({ leader }) => cluster.findBroker({ nodeId: String(leader) })));
  }

  /** For each partition, the first offset at or after this timestamp, or -1. */
  async function offsetsAt(topic: string, leaders: Broker[], timestamp: number): Promise<number[]> {
    const offsets: number[] = [];
    for (const leader of new Set(leaders)) {
      const partitions = leaders.flatMap((one, partition) => (one === leader ? [{ partition, timestamp }] : []));
      const { responses } = await (leader as Broker & Lister).listOffsets({ topics: [{ topic, partitions }] });
      for (const { partition, offset } of responses[0].partitions) offsets[partition] = Number(offset);
    }
    return offsets;
  }

  async function committedBy(groupId: string, topic: string, count: number): Promise<Map<number, number>> {
    const partitions = Array.from({ length: count }, (_, partition) => ({ partition, offset: '' }));
    const coordinator = await cluster.findGroupCoordinator({ groupId });
    const { responses } = await coordinator.offsetFetch({ groupId, topics: [{ topic, partitions }] });
    const committed = responses[0].partitions.filter(({ offset }) => Number(offset) >= 0);
    return new Map(committed.map(({ partition, offset }) => [partition, Number(offset)]));
  }

  return {
    async bounds(topic, groupId) {
      const leaders = await leadersOf(topic);
      const [lows, highs] = await Promise.all([EARLIEST, LATEST].map((end) => offsetsAt(topic, leaders, end)));
      const committed = groupId ? await committedBy(groupId, topic, leaders.length) : undefined;
      return lows.map((low, partition) => ({ low, high: highs[partition], committed: committed?.get(partition) }));
    },
    async timeAt(topic, partition, offset) {
      // The broker sends the first batch whatever its size.
      const messages = await fetchFrom((await leadersOf(topic))[partition], { topic, partition }, offset, 1);
      return messages.find((message) => message.offset === offset)?.timeMs;
    },
    async firstAfter(topic, partition, timeMs) {
      const leaders = await leadersOf(topic);
      const end = (await offsetsAt(topic, leaders, LATEST))[partition];
      const found = (await offsetsAt(topic, leaders, timeMs + 1))[partition];
      return found < 0 ? end : found;
    },
  };
}
