import { setTimeout as sleep } from 'node:timers/promises';
import type { EachBatchPayload, Kafka, KafkaMessage } from 'kafkajs';
import { type Fetched, type Incoming, type Inlet, retryDelayMs } from '../bus.ts';
import { CONSUMER_SETTINGS, incomingOf, withHeartbeats } from './subscription.ts';

const PARTITIONS_AT_ONCE = 256;
/** kafkajs hands over the partitions of one fetch one by one, within a moment. */
const GATHER_MS = 5;

/** What the patched kafkajs puts on the one message that stands for a batch which a codec has refused. */
interface Patched {
  unreadableBatch?: { error: Error; firstOffset: string; length: number };
}

function foreignMessageOf(message: KafkaMessage & Patched): Incoming {
  if (!message.unreadableBatch) return incomingOf(message);
  const { error, firstOffset, length } = message.unreadableBatch;
  const unreadable = `the compressed batch of ${length} messages from offset ${firstOffset} was passed over: ${error.message}`;
  return { ...incomingOf(message), unreadable };
}

/** Reads a topic that others write, and keeps its place in the group's own offsets. Gives a function that stops it. */
export function readInlet(kafka: Kafka, inlet: Inlet, prepare: () => Promise<void>): () => Promise<void> {
  const { group: groupId, topic } = inlet;
  const consumer = kafka.consumer({
    groupId,
    ...CONSUMER_SETTINGS,
    maxBytesPerPartition: 1024 * 1024,
    retry: { restartOnFailure: async () => false },
  });
  const stopping = new AbortController();
  let round: { fetched: Fetched[]; taken: Promise<number[]> } | undefined;
  let previous: Promise<unknown> = Promise.resolve();

  async function eachBatch({ batch, resolveOffset, heartbeat }: EachBatchPayload): Promise<void> {
    if (!round) {
      const fetched: Fetched[] = [];
      const taken = Promise.all([previous, sleep(GATHER_MS)]).then(() => {
        round = undefined;
        return inlet.take(fetched);
      });
      previous = taken.catch(() => {});
      round = { fetched, taken };
    }
    const { partition, messages } = batch;
    const at =
      round.fetched.push({ partition, messages: messages.map(foreignMessageOf), hasMore: batch.offsetLag() !== '0' }) -
      1;
    const count = (await withHeartbeats(heartbeat, round.taken))[at];
    // What is not resolved comes again with the next fetch.
    if (count > 0) resolveOffset(messages[count - 1].offset);
    inlet.report();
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
        await consumer.connect();
        await consumer.subscribe({ topic, fromBeginning: true });
        await consumer.run({
          eachBatchAutoResolve: false,
          partitionsConsumedConcurrently: PARTITIONS_AT_ONCE,
          eachBatch,
        });
        inlet.report();
        inlet.report(await ended);
      } catch (error) {
        inlet.report(error);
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
