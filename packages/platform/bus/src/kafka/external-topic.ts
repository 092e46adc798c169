import { setTimeout as sleep } from 'node:timers/promises';
import type { EachBatchPayload, Kafka, KafkaMessage } from 'kafkajs';
import { type ExternalTopic, type Fetched, type Incoming, retryDelayMs } from '../bus.ts';
import { CONSUMER_SETTINGS, fetchedOffsetOf, incomingOf, withHeartbeats } from './subscription.ts';

const PARTITIONS_AT_ONCE = 256;
/** kafkajs hands over the partitions of one fetch one by one, within a moment. */
const GATHER_MS = 5;
/** How soon an added partition is read. */
const METADATA_MAX_AGE_MS = 10_000;

/** The patched kafkajs replaces a batch that a codec refused with one message that has these members. */
interface Patched {
  unreadableBatch?: { error: Error; firstOffset: string; length: number };
}

function foreignMessageOf(message: KafkaMessage & Patched): Incoming {
  if (!message.unreadableBatch) return incomingOf(message);
  const { error, firstOffset, length } = message.unreadableBatch;
  const unreadable = `the compressed batch of ${length} messages from offset ${firstOffset} was passed over: ${error.message}`;
  return { ...incomingOf(message), unreadable };
}

/** Reads a topic that others write, and keeps its place in the group's own offsets. Returns a function that stops it. */
export function readExternalTopic(
  kafka: Kafka,
  external: ExternalTopic,
  prepare: () => Promise<void>,
): () => Promise<void> {
  const { group: groupId, topic } = external;
  const consumer = kafka.consumer({
    groupId,
    ...CONSUMER_SETTINGS,
    maxBytesPerPartition: 1024 * 1024,
    metadataMaxAge: METADATA_MAX_AGE_MS,
    retry: { restartOnFailure: async () => false },
  });
  const stopping = new AbortController();
  let round: { fetched: Fetched[]; fetchedOffsets: number[]; taken: Promise<number[] | undefined> } | undefined;
  let previous: Promise<unknown> = Promise.resolve();
  /** For each partition, the offset at which its next fetch starts unless the log has changed. */
  const expected = new Map<number, number>();
  consumer.on(consumer.events.GROUP_JOIN, () => expected.clear());

  /** Checks a partition whose fetch starts elsewhere than expected. Returns true if it must be fetched again from earlier. */
  async function seekIfRewound(partition: number, fetchedOffset: number): Promise<boolean> {
    if (fetchedOffset === expected.get(partition)) return false;
    const offset = (await external.check(partition)) ?? fetchedOffset;
    expected.set(partition, offset);
    if (offset < fetchedOffset) consumer.seek({ topic, partition, offset: String(offset) });
    return offset < fetchedOffset;
  }

  /** The partitions of one fetch are taken together or not at all, so that their readings merge in order of time. */
  async function takeRound(fetched: Fetched[], fetchedOffsets: number[]): Promise<number[] | undefined> {
    let isRewound = false;
    for (const [at, { partition }] of fetched.entries())
      if (await seekIfRewound(partition, fetchedOffsets[at])) isRewound = true;
    return isRewound ? undefined : external.take(fetched);
  }

  async function eachBatch({ batch, resolveOffset, heartbeat }: EachBatchPayload): Promise<void> {
    const { partition, messages } = batch;
    if (!round) {
      const fetched: Fetched[] = [];
      const fetchedOffsets: number[] = [];
      const taken = Promise.all([previous, sleep(GATHER_MS)]).then(() => {
        round = undefined;
        return takeRound(fetched, fetchedOffsets);
      });
      previous = taken.catch(() => {});
      round = { fetched, fetchedOffsets, taken };
    }
    round.fetchedOffsets.push(fetchedOffsetOf(batch));
    const at =
      round.fetched.push({ partition, messages: messages.map(foreignMessageOf), hasMore: batch.offsetLag() !== '0' }) -
      1;
    const count = (await withHeartbeats(heartbeat, round.taken))?.[at];
    if (count === undefined) return;
    // Messages after the resolved offset come again with the next fetch.
    const lastOffset = count === messages.length ? batch.lastOffset() : messages[count - 1]?.offset;
    if (lastOffset !== undefined) {
      resolveOffset(lastOffset);
      expected.set(partition, Number(lastOffset) + 1);
    }
    external.report();
  }

  const loop = (async () => {
    for (let failures = 1; !stopping.signal.aborted; failures++) {
      let forget = () => {};
      const ended = new Promise<unknown>((resolve) => {
        const removeListener = consumer.on(consumer.events.CRASH, ({ payload }) => resolve(payload.error));
        const onAbort = () => resolve(undefined);
        stopping.signal.addEventListener('abort', onAbort);
        forget = () => {
          removeListener();
          stopping.signal.removeEventListener('abort', onAbort);
        };
      });
      try {
        await prepare();
        await external.check();
        await consumer.connect();
        await consumer.subscribe({ topic, fromBeginning: true });
        await consumer.run({
          eachBatchAutoResolve: false,
          partitionsConsumedConcurrently: PARTITIONS_AT_ONCE,
          eachBatch,
        });
        external.report();
        external.report(await ended);
      } catch (error) {
        external.report(error);
      }
      forget();
      await consumer.disconnect().catch(() => {});
      await sleep(retryDelayMs(failures), undefined, { signal: stopping.signal }).catch(() => {});
    }
  })();

  return () => {
    stopping.abort();
    return loop;
  };
}
