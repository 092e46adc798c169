import {
  type Bus,
  EMBEDDED_LOG,
  embeddedLogWithin,
  type Outgoing,
  openKafkaBus,
  openKafkaLog,
  type StoredLog,
} from '@portent/bus';
import { migrateWithin, type Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type OffsetShift, topicSpecs } from '@portent/runtime';
import type { Config } from '@portent/runtime/config';
import { pino } from 'pino';
import type { BackupFile } from './file-reader.ts';
import { unpackMessage } from './format.ts';
import type { Manifest } from './manifest.ts';

const BATCH_BYTES = 4 * 1024 * 1024;

type Target = Pick<StoredLog, 'ranges'> & Pick<Bus, 'publish'>;

/** The bus that the configuration names, with its topics made. */
export async function openTarget(
  transaction: Sql,
  config: Config,
  partitions: number,
  onEnd: (step: () => Promise<unknown>) => void,
): Promise<Target> {
  if (!config.kafkaBrokers) {
    await migrateWithin(transaction, EMBEDDED_LOG);
    return embeddedLogWithin(transaction);
  }
  const specs = topicSpecs(config.topicPrefix, partitions);
  const log = await openKafkaLog(config.kafkaBrokers, config.kafkaOptions);
  onEnd(log.close);
  const [busy] = await log.groupsInUse(specs.flatMap(({ groups }) => groups));
  if (busy) {
    throw new PortentError(
      'conflict',
      `Another Portent is reading these topics, as the group ${busy}. Stop it, or set another PORTENT_TOPIC_PREFIX.`,
    );
  }
  const bus = await openKafkaBus(config.kafkaBrokers, specs, pino({ level: 'silent' }), config.kafkaOptions);
  onEnd(() => bus.close());
  return { ranges: log.ranges, publish: bus.publish };
}

/**
 * Publishes the file's messages after whatever the topics hold. Returns the differences between new and old offsets.
 */
export async function loadLog(
  target: Target,
  file: BackupFile,
  { log }: Manifest,
  prefix: string,
): Promise<OffsetShift[]> {
  async function readEnds(): Promise<number[]> {
    const ends = new Map<string, number>();
    for (const topic of new Set(log.map((range) => range.topic))) {
      const partitions = log.filter((range) => range.topic === topic).length;
      for (const { partition, to } of await target.ranges(`${prefix}.${topic}`, partitions))
        ends.set(`${topic} ${partition}`, to);
    }
    return log.map(({ topic, partition }) => ends.get(`${topic} ${partition}`) ?? 0);
  }

  const batches = new Map<string, Outgoing[]>();
  let bytes = 0;
  async function flush(): Promise<void> {
    for (const [topic, messages] of batches) await target.publish(`${prefix}.${topic}`, messages);
    batches.clear();
    bytes = 0;
  }

  const starts = await readEnds();
  for await (const block of file.section()) {
    const { range, key, value } = unpackMessage(block);
    const { topic, partition } = log[range];
    const batch = batches.get(topic) ?? [];
    batches.set(topic, batch);
    batch.push({ partition, key, value });
    bytes += block.length;
    if (bytes >= BATCH_BYTES) await flush();
  }
  await flush();

  const ends = await readEnds();
  return log.map(({ topic, partition, from, to }, index) => {
    if (ends[index] - starts[index] === to - from)
      return { topic, partition, first_offset: from, shift: to - ends[index] };
    throw new PortentError(
      'conflict',
      `Nothing was restored: ${prefix}.${topic} got other messages than the backup's, from another writer or from a send that was repeated. Stop whatever writes to it, and restore again.`,
    );
  });
}
