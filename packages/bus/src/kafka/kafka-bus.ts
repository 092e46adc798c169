import { setTimeout as sleep } from 'node:timers/promises';
import { GroupCommit } from '@portent/database';
import { messageOf, named, PortentError } from '@portent/errors';
import kafkajs, { type Admin, type ITopicMetadata, type logCreator } from 'kafkajs';
import type { Logger } from 'pino';
import { type Bus, type Outgoing, retryDelayMs, type TopicSpec } from '../bus.ts';
import { inRounds } from '../rounds.ts';
import { addCodecs } from './codecs.ts';
import { readInlet } from './inlet.ts';
import { subscribe } from './subscription.ts';

/** Tells the broker to use its own default. */
const BROKER_DEFAULT = -1;
const MAX_METADATA_TRIES = 8;

export async function openKafkaBus(brokers: string[], specs: TopicSpec[], log: Logger): Promise<Bus> {
  // kafkajs logs as errors what it goes on to retry. What it gives up on is thrown, and logged where that is caught.
  const toDebugLog: logCreator = () => (entry) => log.debug({ kafka: entry.log }, entry.log.message);
  const kafka = new kafkajs.Kafka({
    clientId: 'portent',
    brokers,
    logCreator: toDebugLog,
    connectionTimeout: 5000,
    retry: { initialRetryTime: 100, retries: 7 },
  });
  addCodecs();
  const admin = kafka.admin();
  // Not idempotent: one request is in flight for each topic, so order holds, and every consumer knows a repeat.
  const producer = kafka.producer({
    allowAutoTopicCreation: false,
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
  });
  const disconnect = () => Promise.all([producer.disconnect(), admin.disconnect()]);
  try {
    await admin.connect();
    await ensureTopics(admin, specs);
    await producer.connect();
  } catch (error) {
    await disconnect();
    if (error instanceof PortentError) throw error;
    throw new PortentError(
      'unavailable',
      `Cannot use Kafka at ${brokers.join(',')}: ${messageOf(error)}. Check KAFKA_BROKERS.`,
    );
  }

  async function send(topic: string, messages: Outgoing[]): Promise<void> {
    for (const round of inRounds(messages))
      await producer.send({ topic, acks: -1, messages: [...round.values()].flat() });
  }
  const writers = new Map(
    specs.map(({ name }) => [name, new GroupCommit<Outgoing>((messages) => send(name, messages))]),
  );
  const topics = new Map(specs.map((spec) => [spec.name, spec]));

  return {
    kind: 'kafka',
    publish: (topic, messages) => named('topic', topic, writers).add(messages),
    subscribe: (group, topic, reader) => subscribe(kafka, group, named('topic', topic, topics), reader, log),
    readInlet: (inlet) =>
      readInlet(kafka, inlet, () => createMissing(admin, [{ name: inlet.topic, partitions: inlet.partitions }])),
    async endOffsets(topic) {
      const offsets = await admin.fetchTopicOffsets(topic);
      return offsets.sort((a, b) => a.partition - b.partition).map(({ high }) => Number(high));
    },
    async close() {
      for (const writer of writers.values()) await writer.idle();
      await disconnect();
    },
  };
}

async function createMissing(admin: Admin, specs: Omit<TopicSpec, 'groups'>[]): Promise<void> {
  const existing = new Set(await admin.listTopics());
  for (const { name, partitions } of specs) {
    if (existing.has(name)) continue;
    // One at a time: when another replica has just made one of several, kafkajs hides how the others fared.
    const topics = [{ topic: name, numPartitions: partitions, replicationFactor: BROKER_DEFAULT }];
    await admin.createTopics({ topics, waitForLeaders: false });
  }
  await describeTopics(admin, specs);
}

async function ensureTopics(admin: Admin, specs: TopicSpec[]): Promise<void> {
  await createMissing(admin, specs);
  for (const { name, partitions } of await describeTopics(admin, specs)) {
    const wanted = specs.find((spec) => spec.name === name)?.partitions ?? 0;
    if (partitions.length < wanted) {
      throw new PortentError(
        'conflict',
        `The topic ${name} has ${partitions.length} partitions, and this deployment needs ${wanted}. Add partitions, ` +
          'or start afresh with another PORTENT_PARTITIONS or PORTENT_TOPIC_PREFIX.',
      );
    }
  }
}

/** A topic shows in the metadata a moment after its creation. */
async function describeTopics(admin: Admin, specs: Pick<TopicSpec, 'name'>[]): Promise<ITopicMetadata[]> {
  for (let failures = 1; ; failures++) {
    const { topics } = await admin.fetchTopicMetadata();
    const ours = topics.filter((topic) => specs.some(({ name }) => name === topic.name));
    if (ours.length === specs.length) return ours;
    if (failures > MAX_METADATA_TRIES) throw new Error('the topics were created, but the broker does not list them');
    await sleep(retryDelayMs(failures));
  }
}
