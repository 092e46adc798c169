import { setTimeout as sleep } from 'node:timers/promises';
import { Database, migrate } from '@portent/database';
import { named, PortentError } from '@portent/errors';
import { type Bus, type Reader, retryDelayMs, type TopicSpec } from '../bus.ts';
import { EMBEDDED_LOG } from './schema.ts';
import { TopicLog } from './topic-log.ts';

/** A partitioned log in Postgres, for one process. */
export async function openEmbeddedBus(databaseUrl: string, specs: TopicSpec[]): Promise<Bus> {
  const database = new Database(databaseUrl);
  if (!(await database.claim('embedded log'))) {
    await database.close();
    throw new PortentError(
      'conflict',
      'Another Portent is using this database, and the embedded log serves one process. Stop the other one, or set ' +
        'KAFKA_BROKERS to run several.',
    );
  }
  await migrate(database, EMBEDDED_LOG);
  const topics = new Map(specs.map((spec) => [spec.name, new TopicLog(database, spec)]));
  for (const topic of topics.values()) await topic.load();

  return {
    kind: 'embedded',
    publish: (topic, messages) => named('topic', topic, topics).writes.add(messages),
    endOffsets: async (topic) => [...named('topic', topic, topics).ends],
    async subscribe(group, name, reader) {
      const topic = named('topic', name, topics);
      const released = named('group', group, topic.released);
      const loops = released.map((_, partition) => {
        const stopping = new AbortController();
        return { stopping, ended: follow(topic, partition, reader, stopping.signal) };
      });
      return {
        async release(partition, offset) {
          released[partition] = offset;
        },
        async stop() {
          for (const { stopping } of loops) stopping.abort();
          await Promise.all(loops.map(({ ended }) => ended));
        },
      };
    },
    async trim(keepMs) {
      for (const topic of topics.values()) await topic.trim(keepMs);
    },
    async close() {
      for (const topic of topics.values()) await topic.writes.idle();
      await database.close();
    },
  };
}

async function follow(topic: TopicLog, partition: number, reader: Reader, signal: AbortSignal): Promise<void> {
  let failures = 0;
  while (!signal.aborted) {
    try {
      let offset = await reader.open(partition);
      while (!signal.aborted) {
        const messages = await topic.read(partition, offset, signal);
        await reader.read(partition, messages);
        offset = messages[messages.length - 1].offset + 1;
        failures = 0;
      }
    } catch (error) {
      if (error instanceof Error && error.name === 'AbortError' && signal.aborted) return;
      reader.close(partition, error);
      await sleep(retryDelayMs(++failures), undefined, { signal }).catch(() => {});
    }
  }
}
