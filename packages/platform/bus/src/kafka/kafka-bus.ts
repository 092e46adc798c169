import { GroupCommit } from '@portent/database';
import { named } from '@portent/errors';
import kafkajs from 'kafkajs';
import type { Logger } from 'pino';
import type { Bus, Outgoing, Reader, TopicSpec } from '../bus.ts';
import { inRounds } from '../rounds.ts';
import { connectKafka } from './client.ts';
import { addCodecs } from './codecs.ts';
import { readExternalTopic } from './external-topic.ts';
import { kafkaFailure } from './failures.ts';
import { openInspector } from './inspector.ts';
import type { KafkaOptions } from './options.ts';
import { checkRights, clusterOf, rightsFor } from './rights.ts';
import { subscribe } from './subscription.ts';
import { checkTopics, createMissing } from './topic-setup.ts';

export async function openKafkaBus(
  brokers: string[],
  specs: TopicSpec[],
  log: Logger,
  options: KafkaOptions = {},
): Promise<Bus> {
  const kafka = await connectKafka(brokers, options, log);
  addCodecs();
  const admin = kafka.admin();
  // The producer is not idempotent. Order holds because each topic has one request in flight, and every consumer skips
  // repeats.
  const producer = kafka.producer({
    allowAutoTopicCreation: false,
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
  });
  const cluster = clusterOf(kafka);
  const inspector = openInspector(cluster);
  const disconnect = () => Promise.all([producer.disconnect(), admin.disconnect(), inspector.close()]);
  try {
    await admin.connect();
    await checkTopics(admin, specs, await createMissing(admin, specs, options.replicationFactor));
    await checkRights(kafka, rightsFor(specs));
    await Promise.all([producer.connect(), cluster.connect()]);
  } catch (error) {
    await disconnect();
    throw kafkaFailure(error, brokers, options);
  }

  async function send(topic: string, messages: Outgoing[]): Promise<void> {
    for (const round of inRounds(messages))
      await producer.send({ topic, acks: -1, messages: [...round.values()].flat() });
  }
  const writers = new Map(
    specs.map(({ name }) => [name, new GroupCommit<Outgoing>((messages) => send(name, messages))]),
  );
  const topics = new Map(specs.map((spec) => [spec.name, spec]));

  async function allEndOffsets(topic: string): Promise<number[]> {
    const offsets = await admin.fetchTopicOffsets(topic);
    return offsets.sort((a, b) => a.partition - b.partition).map(({ high }) => Number(high));
  }

  /**
   * An existing topic may have more partitions than the deployment uses. Messages in the extra partitions are ignored.
   */
  function within({ name, partitions }: TopicSpec, reader: Reader): Reader {
    return {
      open: async (partition) =>
        partition < partitions ? reader.open(partition) : (await allEndOffsets(name))[partition],
      read: async (partition, messages) => (partition < partitions ? reader.read(partition, messages) : undefined),
      close: (partition, error) => (partition < partitions ? reader.close(partition, error) : undefined),
    };
  }

  return {
    kind: 'kafka',
    inspector,
    publish: (topic, messages) => named('topic', topic, writers).add(messages),
    subscribe(group, topic, reader) {
      const spec = named('topic', topic, topics);
      return subscribe(kafka, group, spec, within(spec, reader), log);
    },
    readExternalTopic: (external) =>
      readExternalTopic(kafka, external, async () => {
        try {
          await createMissing(
            admin,
            [{ name: external.topic, partitions: external.partitions }],
            options.replicationFactor,
          );
          await checkRights(kafka, { write: [], read: [external.topic], groups: [external.group] });
        } catch (error) {
          throw kafkaFailure(error, brokers, options);
        }
      }),
    endOffsets: async (topic) => (await allEndOffsets(topic)).slice(0, topics.get(topic)?.partitions),
    async close() {
      for (const writer of writers.values()) await writer.idle();
      await disconnect();
    },
  };
}
