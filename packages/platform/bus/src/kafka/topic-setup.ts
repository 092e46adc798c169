import { PortentError } from '@portent/errors';
import { retry } from '@portent/errors/retry';
import kafkajs, { type Admin, type ITopicMetadata } from 'kafkajs';
import { retryDelayMs, type TopicSpec } from '../bus.ts';
import { rootOf } from './failures.ts';
import { lacksRights } from './rights.ts';

type Wanted = Pick<TopicSpec, 'name' | 'partitions'>;

/** Tells the broker to use its own default. */
const BROKER_DEFAULT = -1;
const MAX_METADATA_TRIES = 8;
const CLEANUP_POLICY = 'cleanup.policy';

/** Returns the topics as they then are. */
export async function createMissing(
  admin: Admin,
  specs: Wanted[],
  replicationFactor = BROKER_DEFAULT,
): Promise<ITopicMetadata[]> {
  const existing = new Set(await admin.listTopics());
  const missing = specs.filter(({ name }) => !existing.has(name));
  // Topics are created singly. If another replica has just created one topic of a batch, kafkajs hides the results of
  // the others.
  for (const [at, { name, partitions }] of missing.entries()) {
    const configEntries = [{ name: CLEANUP_POLICY, value: 'delete' }];
    const topics = [{ topic: name, numPartitions: partitions, replicationFactor, configEntries }];
    await admin.createTopics({ topics, waitForLeaders: false }).catch(async (error) => {
      throw (await whyNotCreated(admin, error, missing.slice(at), replicationFactor)) ?? error;
    });
  }
  return describeTopics(admin, specs);
}

async function whyNotCreated(admin: Admin, error: unknown, missing: Wanted[], replicationFactor: number) {
  const { type } = rootOf(error);
  const names = missing.map(({ name, partitions }) => `${name} (partitions: ${partitions})`).join(', ');
  if (type?.endsWith('_AUTHORIZATION_FAILED')) {
    return new PortentError(
      'forbidden',
      `These topics are missing or hidden from Portent's user, who may not create them: ${names}. Create them and ` +
        'allow Describe on them, or allow Create.',
    );
  }
  if (type === 'POLICY_VIOLATION') {
    return new PortentError(
      'forbidden',
      `The cluster's policy refuses to create ${names}. Set KAFKA_REPLICATION_FACTOR as it demands, or create them yourself.`,
    );
  }
  if (type !== 'INVALID_REPLICATION_FACTOR') return undefined;
  const { length } = (await admin.describeCluster()).brokers;
  const replicas = replicationFactor === BROKER_DEFAULT ? 'its default number of' : replicationFactor;
  return new PortentError(
    'invalid',
    `Kafka cannot give the topic ${missing[0].name} ${replicas} replicas, with ${length} of its brokers running. Set ` +
      `KAFKA_REPLICATION_FACTOR to ${length} at most, or start more brokers.`,
  );
}

/** A topic shows in the metadata a moment after its creation. */
function describeTopics(admin: Admin, specs: Wanted[]): Promise<ITopicMetadata[]> {
  const mayRetry = (error: unknown) => error instanceof PortentError;
  return retry({ maxTries: MAX_METADATA_TRIES + 1, pauseMs: retryDelayMs, mayRetry }, async () => {
    const { topics } = await admin.fetchTopicMetadata();
    const ours = topics.filter((topic) => specs.some(({ name }) => name === topic.name));
    if (ours.length === specs.length) return ours;
    const hidden = specs.filter(({ name }) => !ours.some((topic) => topic.name === name));
    throw lacksRights(hidden.map(({ name }) => `Describe on the topic ${name}`));
  });
}

/** Refuses any of Portent's own topics that is too small or would lose messages. It changes nothing. */
export async function checkTopics(admin: Admin, specs: Wanted[], found: ITopicMetadata[]): Promise<void> {
  for (const { name, partitions } of found) {
    const wanted = specs.find((spec) => spec.name === name)?.partitions ?? 0;
    if (partitions.length < wanted) {
      throw new PortentError(
        'conflict',
        `The topic ${name} has ${partitions.length} partitions, and this deployment needs ${wanted}. Add partitions, ` +
          'or start afresh with another PORTENT_PARTITIONS or PORTENT_TOPIC_PREFIX.',
      );
    }
  }
  const denied: string[] = [];
  for (const { name } of found) {
    const policy = await cleanupPolicyOf(admin, name).catch((error) => {
      const { type } = rootOf(error);
      if (type === 'TOPIC_AUTHORIZATION_FAILED') denied.push(`DescribeConfigs on the topic ${name}`);
      // The broker that was asked may not have heard yet of a topic that Portent has just made.
      else if (type !== 'UNKNOWN_TOPIC_OR_PARTITION') throw error;
    });
    if (!policy?.includes('compact')) continue;
    throw new PortentError(
      'conflict',
      `The topic ${name} has ${CLEANUP_POLICY}=${policy}, which drops all but the last message of a key and refuses ` +
        `messages without one. Set ${CLEANUP_POLICY}=delete on it.`,
    );
  }
  if (denied.length > 0) throw lacksRights(denied);
}

async function cleanupPolicyOf(admin: Admin, name: string): Promise<string | undefined> {
  const { resources } = await admin.describeConfigs({
    includeSynonyms: false,
    resources: [{ type: kafkajs.ConfigResourceTypes.TOPIC, name, configNames: [CLEANUP_POLICY] }],
  });
  return resources[0].configEntries.find(({ configName }) => configName === CLEANUP_POLICY)?.configValue;
}
