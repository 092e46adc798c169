import { groupBy } from '@portent/collections';
import { Signal } from '@portent/contracts';
import { partitionOf } from '@portent/hashing';
import { inMessages, jsonCodec } from '@portent/runtime';

const { encode } = jsonCodec(Signal);

/** Packs what a run says of entities into messages for the signals topic, each for its entities' partition. */
export function signalsOf<Item extends { entity_id: string }>(
  items: Item[],
  partitions: number,
  signalOf: (some: Item[]) => Signal,
) {
  return [...groupBy(items, ({ entity_id }) => partitionOf(entity_id, partitions))].flatMap(([partition, all]) =>
    inMessages(all).map((some) => ({ partition, value: encode(signalOf(some)) })),
  );
}
