import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import type { Broker, StartingBroker, Variation } from './broker.ts';
import { localDockerRuns, startInContainer } from './container.ts';
import { missingTools } from './jars.ts';
import { startFromJars } from './java-process.ts';

const READY_TIMEOUT_MS = 90_000;
const POLL_INTERVAL_MS = 200;

/** Starts an empty one-node Kafka: in a container where Docker runs, else from its jars. Groups can join at once. */
export async function startKafka(variation?: Variation): Promise<Broker> {
  const broker = await launch(variation);
  try {
    await untilCoordinatorAnswers(broker);
  } catch (error) {
    await broker.stop();
    throw error;
  }
  const { brokers, crash, stop } = broker;
  return { brokers, crash, revive: () => broker.revive().then(() => untilCoordinatorAnswers(broker)), stop };
}

async function launch(variation?: Variation): Promise<StartingBroker> {
  // A variation may name files and ports of this machine.
  if (!variation && (await localDockerRuns())) return startInContainer();
  const missing = await missingTools();
  if (missing.length > 0) {
    throw new Error(
      `Cannot start Kafka: start a Docker engine, or install ${missing.join(' and ')} ` +
        '(on Debian or Ubuntu: apt-get install openjdk-17-jre-headless maven).',
    );
  }
  return startFromJars(variation);
}

/** A fresh broker accepts connections some time before it can coordinate a group. */
async function untilCoordinatorAnswers(broker: StartingBroker): Promise<void> {
  const kafka = new kafkajs.Kafka({
    brokers: [broker.brokers],
    logLevel: kafkajs.logLevel.NOTHING,
    retry: { retries: 0 },
  });
  const deadlineMs = Date.now() + READY_TIMEOUT_MS;
  for (;;) {
    const admin = kafka.admin({ retry: { retries: 0 } });
    try {
      await admin.connect();
      // kafkajs looks for a coordinator only among brokers that it has already listed.
      await admin.describeCluster();
      await admin.fetchOffsets({ groupId: 'readiness-probe' });
      return;
    } catch (error) {
      const failure = broker.failure();
      if (failure) throw new Error(failure);
      if (Date.now() > deadlineMs) {
        throw new Error(`Kafka had no group coordinator after ${READY_TIMEOUT_MS / 1000} s`, { cause: error });
      }
    } finally {
      await admin.disconnect();
    }
    await sleep(POLL_INTERVAL_MS);
  }
}
