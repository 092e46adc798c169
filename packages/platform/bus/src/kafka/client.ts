import kafkajs, { type Kafka, type logCreator, type SASLOptions } from 'kafkajs';
import type { Logger } from 'pino';
import { isUnreachable, kafkaFailure } from './failures.ts';
import type { KafkaOptions } from './options.ts';

const FIRST_RETRY_MS = 100;
const RETRIES = 7;
const FIRST_CONTACT_RETRIES = 2;

function createKafka(brokers: string[], { tls, sasl }: KafkaOptions, log?: Logger, retries = RETRIES): Kafka {
  // kafkajs logs errors that it goes on to retry. An error that it gives up on is thrown, and logged where it is
  // caught.
  const toDebugLog: logCreator = () => (entry) => log?.debug({ kafka: entry.log }, entry.log.message);
  return new kafkajs.Kafka({
    clientId: 'portent',
    brokers,
    ssl: tls,
    // A copy, because kafkajs writes to it.
    sasl: sasl && ({ ...sasl } as SASLOptions),
    logCreator: toDebugLog,
    connectionTimeout: 5000,
    retry: { initialRetryTime: FIRST_RETRY_MS, retries },
  });
}

/**
 * Returns a client whose settings a broker has accepted. It waits some seconds for an unreachable broker, but reports a
 * refusal at once.
 */
export async function connectKafka(brokers: string[], options: KafkaOptions, log?: Logger): Promise<Kafka> {
  const kafka = createKafka(brokers, options, log);
  try {
    // Each retry goes to the next broker of the list.
    await greet(createKafka(brokers, options, log, FIRST_CONTACT_RETRIES + Math.min(brokers.length - 1, 3))).catch(
      (error) => (isUnreachable(error) ? greet(kafka) : Promise.reject(error)),
    );
  } catch (error) {
    throw kafkaFailure(error, brokers, options);
  }
  return kafka;
}

async function greet(kafka: Kafka): Promise<void> {
  const admin = kafka.admin();
  try {
    await admin.connect();
    // Connecting alone succeeds on a port that wants a password.
    await admin.describeCluster();
  } finally {
    await admin.disconnect();
  }
}
