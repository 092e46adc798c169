import { setTimeout as sleep } from 'node:timers/promises';
import type { Batch, EachBatchPayload, Kafka, KafkaMessage } from 'kafkajs';
import type { Logger } from 'pino';
import { type Incoming, type Reader, retryDelayMs, type Subscription, type TopicSpec } from '../bus.ts';

/** How long the partitions of a killed process stay unread. */
const SESSION_TIMEOUT_MS = 10_000;
const HEARTBEAT_MS = 1000;
const MAX_FETCH_WAIT_MS = 500;
const RESTART_DELAY_MS = 2000;

export const CONSUMER_SETTINGS = {
  allowAutoTopicCreation: false,
  sessionTimeout: SESSION_TIMEOUT_MS,
  heartbeatInterval: HEARTBEAT_MS,
  maxWaitTimeInMs: MAX_FETCH_WAIT_MS,
  maxBytesPerPartition: 2 * 1024 * 1024,
  maxBytes: 32 * 1024 * 1024,
};

export function incomingOf({ offset, key, value, timestamp }: KafkaMessage): Incoming {
  return { offset: Number(offset), key: key?.toString(), value: value ?? Buffer.alloc(0), timeMs: Number(timestamp) };
}

/**
 * The offset from which kafkajs fetched the batch. kafkajs resets it silently when the broker reports an offset out of
 * range.
 */
export function fetchedOffsetOf(batch: Batch): number {
  return Number((batch as Batch & { fetchedOffset: string }).fetchedOffset);
}

/** kafkajs sends no heartbeat of its own during a batch. It hears of a rebalance again when the batch ends. */
export function withHeartbeats<Result>(heartbeat: () => Promise<void>, work: Promise<Result>): Promise<Result> {
  const beating = setInterval(() => heartbeat().catch(() => {}), HEARTBEAT_MS);
  return work.finally(() => clearInterval(beating));
}

/**
 * The consumer group only assigns partitions. The reader decides where each partition starts, and the offsets committed
 * to Kafka trail the reader's checkpoints.
 */
export async function subscribe(
  kafka: Kafka,
  groupId: string,
  spec: TopicSpec,
  reader: Reader,
  log: Logger,
): Promise<Subscription> {
  const topic = spec.name;
  const consumer = kafka.consumer({ groupId, ...CONSUMER_SETTINGS });
  /** The next offset of each open partition. */
  const positions = new Map<number, number>();
  const failures = new Map<number, number>();
  let isStopped = false;

  function closeAll(): void {
    for (const partition of positions.keys()) reader.close(partition);
    positions.clear();
  }

  async function readBatch({ batch, heartbeat, isStale }: EachBatchPayload): Promise<void> {
    const { partition } = batch;
    if (fetchedOffsetOf(batch) < (positions.get(partition) ?? 0) && !isStale()) {
      // The log has gone backwards, so the reader must say anew where to start.
      positions.delete(partition);
      reader.close(partition);
    }
    const position = positions.get(partition);
    if (position === undefined) {
      const offset = await reader.open(partition);
      positions.set(partition, offset);
      if (offset !== Number(batch.firstOffset())) return consumer.seek({ topic, partition, offset: String(offset) });
    } else if (isStale()) {
      return;
    }
    const messages = batch.messages.map(incomingOf).filter(({ offset }) => offset >= (position ?? 0));
    if (messages.length === 0) return;

    await withHeartbeats(heartbeat, reader.read(partition, messages));
    positions.set(partition, messages[messages.length - 1].offset + 1);
    failures.delete(partition);
  }

  async function eachBatch(payload: EachBatchPayload): Promise<void> {
    const { partition } = payload.batch;
    // A process that was frozen learns here that it has left the group, before it can take a partition's state back.
    if (!positions.has(partition)) await payload.heartbeat();
    try {
      await readBatch(payload);
    } catch (error) {
      positions.delete(partition);
      reader.close(partition, error);
      failures.set(partition, (failures.get(partition) ?? 0) + 1);
      consumer.seek({ topic, partition, offset: String(payload.batch.firstOffset()) });
      setTimeout(payload.pause(), retryDelayMs(failures.get(partition) ?? 1)).unref();
    }
  }

  async function run(): Promise<void> {
    await consumer.connect();
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({ autoCommit: false, partitionsConsumedConcurrently: spec.partitions, eachBatch });
  }

  consumer.on(consumer.events.GROUP_JOIN, closeAll);
  consumer.on(consumer.events.CRASH, async ({ payload }) => {
    log.warn({ err: payload.error, topic }, 'lost the connection to Kafka; joining again');
    if (payload.restart) return;
    await sleep(RESTART_DELAY_MS, undefined, { ref: false });
    while (
      !isStopped &&
      !(await run().then(
        () => true,
        () => false,
      ))
    )
      await sleep(RESTART_DELAY_MS);
  });
  await run();

  return {
    async release(partition, offset) {
      await consumer.commitOffsets([{ topic, partition, offset: String(offset) }]).catch((error) => {
        log.debug({ err: error, topic, partition }, 'could not commit an offset; the next checkpoint will');
      });
    },
    async stop() {
      isStopped = true;
      await consumer.disconnect();
    },
  };
}
