import { setTimeout as sleep } from 'node:timers/promises';
import { SERVICE_NAMES, type ServiceName, TOPICS, type Topic } from '@portent/contracts';
import type { Random } from '@portent/simulator';
import kafkajs from 'kafkajs';
import { type Cluster, PREFIX } from './cluster.ts';

/** Gives how many dead letters it must cause, if any. */
export type Fault = (cluster: Cluster, random: Random) => Promise<unknown>;

/** Longer than the lease of a partition and than a heartbeat holds, which are 10 s. */
const FROZEN_MS = 16_000;
const STATEFUL: ServiceName[] = ['ingest', 'feature', 'streaming-rules', 'batch-scoring', 'online-scoring', 'alerting'];

const kill =
  (...services: readonly ServiceName[]): Fault =>
  (cluster, random) =>
    staggered(services, random, async (service) => {
      await cluster.remove(service, 'SIGKILL');
      await cluster.add(service);
    });

/** Another replica takes over, and then the frozen one wakes up believing that it still has its partitions. */
const freeze =
  (...services: ServiceName[]): Fault =>
  (cluster, random) =>
    staggered(services, random, async (service) => {
      const [{ process }] = cluster.replicas.get(service);
      process.child.kill('SIGSTOP');
      await Promise.all([cluster.add(service), sleep(FROZEN_MS)]);
      process.child.kill('SIGCONT');
    });

const shrink =
  (...services: ServiceName[]): Fault =>
  (cluster, random) =>
    staggered(services, random, async (service) => {
      if (cluster.replicas.get(service).length === 1) await cluster.add(service);
      await sleep(2000);
      await cluster.remove(service, 'SIGTERM');
    });

function staggered(services: readonly ServiceName[], random: Random, work: (service: ServiceName) => Promise<void>) {
  return Promise.all(services.map((service) => sleep(random.below(1500)).then(() => work(service))));
}

const restartBroker: Fault = async ({ kafka }, random) => {
  await kafka.crash();
  await sleep(random.below(2000));
  await kafka.revive();
};

const restartDatabase: Fault = (cluster, random) => cluster.crashDatabase(() => sleep(1000 + random.below(3000)));

const poison: Fault = async ({ kafka }, random) => {
  const noise = Buffer.from(Array.from({ length: 64 }, () => 128 + random.below(128)));
  const values = [noise, 'null', '{"kind":"tick"}', Buffer.from([1, 255, 255, 255, 127, 0, 0, 0])];
  const topics: Topic[] = [...Object.values(TOPICS), { name: 'ingest.power', consumers: ['ingest'] }];
  const producer = new kafkajs.Kafka({ brokers: [kafka.brokers], logLevel: kafkajs.logLevel.NOTHING }).producer();
  await producer.connect();
  const messages = values.map((value) => ({ partition: 0, value, headers: { poison: 'yes' } }));
  for (const { name } of topics) await producer.send({ topic: `${PREFIX}.${name}`, messages });
  await producer.disconnect();
  return values.length * topics.flatMap(({ consumers }) => consumers).length;
};

/** Each one alone, for the long version. */
export const SINGLE_FAULTS: Record<string, Fault> = {
  ...Object.fromEntries(SERVICE_NAMES.map((service) => [`kill -9 of ${service}`, kill(service)])),
  ...Object.fromEntries(STATEFUL.map((service) => [`${service} frozen past its lease`, freeze(service)])),
  'replicas added and removed': shrink(...SERVICE_NAMES),
  'a broker restart': restartBroker,
  'a database restart': restartDatabase,
  'poison on each topic': poison,
};

/** The same, several at a time. */
export const COMBINED_FAULTS: Fault[] = [
  kill(...SERVICE_NAMES),
  async (cluster, random) => {
    await freeze(...STATEFUL)(cluster, random);
    await shrink(...STATEFUL)(cluster, random);
  },
  restartBroker,
  restartDatabase,
  poison,
];
