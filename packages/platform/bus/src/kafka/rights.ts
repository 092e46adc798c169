// Checks Kafka's access rights at start-up, or a missing right would first show with the first alert. Each probe names
// a partition or member that cannot exist, so it changes nothing: a broker checks the right first.
import { PortentError } from '@portent/errors';
import kafkajs, { type Broker, type Cluster, type Kafka } from 'kafkajs';
import type { TopicSpec } from '../bus.ts';
import { rootOf } from './failures.ts';

const NO_PARTITION = 2 ** 31 - 1;

/** kafkajs has this request, and its types leave it out. */
interface WithHeartbeat {
  heartbeat(request: { groupId: string; groupGenerationId: number; memberId: string }): Promise<unknown>;
}

export interface Rights {
  write: string[];
  read: string[];
  groups: string[];
}

export function rightsFor(specs: TopicSpec[]): Rights {
  return {
    write: specs.map(({ name }) => name),
    read: specs.filter(({ groups }) => groups.length > 0).map(({ name }) => name),
    groups: specs.flatMap(({ groups }) => groups),
  };
}

/** Throws an error that lists every right that is missing. */
export async function checkRights(kafka: Kafka, { write, read, groups }: Rights): Promise<void> {
  const cluster = clusterOf(kafka);
  try {
    await cluster.connect();
    const { brokers } = await cluster.metadata();
    await cluster.refreshMetadataIfNecessary();
    const broker = (await cluster.findBroker({ nodeId: String(brokers[0].nodeId) })) as Broker & WithHeartbeat;
    const partition = NO_PARTITION;
    const missing: string[] = [];
    // Probes run one at a time. kafkajs opens a socket for each request that finds none, and closes only the last.
    const probe = (right: string, request: Promise<unknown>) =>
      request.catch((error) => rootOf(error).type?.endsWith('_AUTHORIZATION_FAILED') && missing.push(right));
    for (const topic of write) {
      const topicData = [{ topic, partitions: [{ partition, messages: [{ value: '' }] }] }];
      await probe(`Write on the topic ${topic}`, broker.produce({ topicData }));
    }
    for (const topic of read) {
      const topics = [{ topic, partitions: [{ partition, fetchOffset: '0', maxBytes: 1 }] }];
      await probe(`Read on the topic ${topic}`, broker.fetch({ maxWaitTime: 0, topics }));
    }
    for (const groupId of groups)
      await probe(
        `Read on the group ${groupId}`,
        broker.heartbeat({ groupId, groupGenerationId: 0, memberId: 'nobody' }),
      );
    if (missing.length > 0) throw lacksRights(missing);
  } finally {
    await cluster.disconnect();
  }
}

export function lacksRights(rights: string[]): PortentError {
  return new PortentError(
    'forbidden',
    `Kafka denies Portent's user these rights: ${rights.join(', ')}. Add ACLs for them.`,
  );
}

/** kafkajs exposes its low-level requests only to a consumer's assigners. This consumer never joins its group. */
export function clusterOf(kafka: Kafka): Cluster {
  const found: Cluster[] = [];
  kafka.consumer({
    groupId: 'unused',
    allowAutoTopicCreation: false,
    partitionAssigners: [
      (parts) => {
        found.push(parts.cluster);
        return kafkajs.PartitionAssigners.roundRobin(parts);
      },
    ],
  });
  return found[0];
}
