import { PortentError } from '@portent/errors';
import kafkajs, { type Admin, type ITopicMetadata } from 'kafkajs';
import type { TopicSpec } from '../bus.ts';
import { connectKafka } from './client.ts';
import { kafkaFailure, rootOf } from './failures.ts';
import type { KafkaOptions } from './options.ts';
import { checkRights, rightsFor } from './rights.ts';
import { checkTopics } from './topic-setup.ts';

export interface TopicFacts {
  name: string;
  /** These counts are of the topic's worst partition. */
  replicas: number;
  inSync: number;
  /** Undefined if Portent may not read the topic's settings. */
  settings?: { minInSync: number; retentionMs: number; retentionBytes: number; maxMessageBytes: number };
}

export interface KafkaInspection {
  brokers: number;
  topics: TopicFacts[];
  /** The topics that starting Portent would create. */
  missing: string[];
  /** The problems that would stop Portent from starting, each with its fix. */
  refusals: string[];
}

/** Tries what a start would do, and changes nothing. `externalTopics` are topics that others write, each read by a group of its name. */
export async function inspectKafka(
  brokers: string[],
  options: KafkaOptions,
  specs: TopicSpec[],
  externalTopics: Omit<TopicSpec, 'groups'>[],
): Promise<KafkaInspection> {
  const kafka = await connectKafka(brokers, options);
  const admin = kafka.admin();
  try {
    await admin.connect();
    const count = (await admin.describeCluster()).brokers.length;
    const wanted = [...specs, ...externalTopics];
    const found = (await admin.fetchTopicMetadata()).topics.filter((topic) =>
      wanted.some(({ name }) => name === topic.name),
    );
    const missing = wanted.filter(({ name }) => !found.some((topic) => topic.name === name));
    const written = found.filter((topic) => specs.some(({ name }) => name === topic.name));
    const rights = rightsFor(specs);
    for (const { name } of externalTopics) for (const list of [rights.read, rights.groups]) list.push(name);

    const refusals: string[] = [];
    for (const check of [
      () => checkCreation(admin, missing, options.replicationFactor, count),
      ...written.map((topic) => () => checkTopics(admin, specs, [topic])),
      () => checkRights(kafka, rights),
    ]) {
      await check().catch((error) => refusals.push(kafkaFailure(error, brokers, options).message));
    }
    const topics: TopicFacts[] = [];
    for (const topic of written) topics.push(await factsOf(admin, topic));
    return { brokers: count, topics, missing: missing.map(({ name }) => name), refusals };
  } catch (error) {
    throw kafkaFailure(error, brokers, options);
  } finally {
    await admin.disconnect();
  }
}

async function checkCreation(
  admin: Admin,
  missing: Omit<TopicSpec, 'groups'>[],
  replicationFactor: number | undefined,
  brokers: number,
): Promise<void> {
  if (missing.length === 0) return;
  const topics = missing.map(({ name, partitions }) => ({
    topic: name,
    numPartitions: partitions,
    replicationFactor: replicationFactor ?? -1,
  }));
  await admin.createTopics({ topics, validateOnly: true, waitForLeaders: false }).catch((error) => {
    const { type, message } = rootOf(error);
    const fix =
      type === 'INVALID_REPLICATION_FACTOR'
        ? `Set KAFKA_REPLICATION_FACTOR to ${brokers} at most, or start more brokers`
        : "Create them and allow Describe on them, or let Portent's user create them";
    const names = missing.map(({ name }) => name).join(', ');
    throw new PortentError('forbidden', `Kafka would not create ${names}: ${message.replace(/\.$/, '')}. ${fix}.`);
  });
}

async function factsOf(admin: Admin, { name, partitions }: ITopicMetadata): Promise<TopicFacts> {
  const described = await admin
    .describeConfigs({ includeSynonyms: false, resources: [{ type: kafkajs.ConfigResourceTypes.TOPIC, name }] })
    .catch((error) => (rootOf(error).type === 'TOPIC_AUTHORIZATION_FAILED' ? undefined : Promise.reject(error)));
  /** Kafka writes "no limit" as -1. */
  const setting = (key: string) => {
    const value = Number(
      described?.resources[0].configEntries.find(({ configName }) => configName === key)?.configValue,
    );
    return value < 0 ? Number.POSITIVE_INFINITY : value;
  };
  return {
    name,
    replicas: Math.min(...partitions.map(({ replicas }) => replicas.length)),
    inSync: Math.min(...partitions.map(({ isr, leader }) => (leader < 0 ? 0 : isr.length))),
    settings: described && {
      minInSync: setting('min.insync.replicas'),
      retentionMs: setting('retention.ms'),
      retentionBytes: setting('retention.bytes'),
      maxMessageBytes: setting('max.message.bytes'),
    },
  };
}
