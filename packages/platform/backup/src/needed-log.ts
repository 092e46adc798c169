import type { LogRange, StoredLog } from '@portent/bus';
import { TOPICS, type Topic } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type Deployment, readShifts } from '@portent/runtime';

/** The topics that services read, in the order in which messages flow through them. */
const INTERNAL_TOPICS = Object.values<Topic>(TOPICS).filter(({ consumers }) => consumers.length > 0);

export interface Needed {
  onBus: LogRange;
  /** The range as the manifest records it. */
  inTables: LogRange;
  /** Messages that a service still needed, and the bus has deleted. */
  lost: number;
}

/** For each partition, the range from the lowest offset that a service would replay to the end. */
export async function neededRanges(snapshot: Sql, log: StoredLog, deployment: Deployment): Promise<Needed[]> {
  const checkpoints = await snapshot.query<{ service: string; partition: number; next: number; replay: number }>(
    'SELECT service, partition, next_offset AS next, replay_offset AS replay FROM runtime.checkpoints',
  );
  const shiftOf = await readShifts(snapshot, deployment.topic_prefix);
  const needed: Needed[] = [];
  // Downstream first, so that whatever caused a message in the backup is in it too.
  for (const { name, single, consumers } of INTERNAL_TOPICS.toReversed()) {
    const topic = `${deployment.topic_prefix}.${name}`;
    for (const held of await log.ranges(topic, single ? 1 : deployment.partitions)) {
      const { partition } = held;
      const { first_offset = 0, shift = 0 } = shiftOf?.(topic, partition) ?? {};
      const readers = consumers.map(
        (service) =>
          checkpoints.find((row) => row.service === service && row.partition === partition) ?? { next: 0, replay: 0 },
      );
      const to = held.to + shift;
      if (readers.some(({ next }) => next > to)) {
        throw new PortentError(
          'conflict',
          `The database has read further than the topic ${topic} goes, so the topic was emptied or this is another cluster. Point KAFKA_BROKERS at the original.`,
        );
      }
      const wanted = Math.max(first_offset, Math.min(...readers.map(({ replay }) => replay)));
      const from = Math.max(wanted, held.from + shift);
      needed.push({
        onBus: { ...held, from: from - shift },
        inTables: { topic: name, partition, from, to },
        lost: from - wanted,
      });
    }
  }
  return needed;
}
