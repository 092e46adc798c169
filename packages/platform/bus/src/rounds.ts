import type { Outgoing } from './bus.ts';

/** Kafka's default limit of 1 MB applies to the whole batch that one request sends to a partition. */
const MAX_PARTITION_BYTES = 900_000;
const MESSAGE_OVERHEAD_BYTES = 32;

/** Splits messages into writes, each with a bounded share for each partition, and keeps their order. */
export function inRounds(messages: Outgoing[]): Map<number, Outgoing[]>[] {
  const rounds: Map<number, Outgoing[]>[] = [];
  const filling = new Map<number, { round: number; bytes: number; batch: Outgoing[] }>();
  for (const message of messages) {
    const bytes = message.value.length + 3 * (message.key?.length ?? 0) + MESSAGE_OVERHEAD_BYTES;
    let share = filling.get(message.partition);
    if (!share || share.bytes + bytes > MAX_PARTITION_BYTES) {
      share = { round: share ? share.round + 1 : 0, bytes: 0, batch: [] };
      filling.set(message.partition, share);
      rounds[share.round] ??= new Map();
      rounds[share.round].set(message.partition, share.batch);
    }
    share.batch.push(message);
    share.bytes += bytes;
  }
  return rounds;
}
