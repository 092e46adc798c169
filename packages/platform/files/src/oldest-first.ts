import { deserialize, serialize } from 'node:v8';
import type { ReadingBatch } from './batch.ts';
import type { FileContext } from './context.ts';
import { ExternalSort } from './external-sort.ts';
import { HEAD_ROWS } from './limits.ts';

/** Turns a newest-first file round, because a detector must meet the past first. Any other order is left alone. */
export async function* oldestFirst(
  batches: AsyncIterable<ReadingBatch>,
  context: FileContext,
  memoryBytes?: number,
): AsyncIterable<ReadingBatch> {
  const iterator = batches[Symbol.asyncIterator]();
  const steps = new Steps();
  const head: ReadingBatch[] = [];
  async function* all() {
    yield* head.splice(0);
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
  }
  try {
    while (steps.readings < HEAD_ROWS) {
      const next = await iterator.next();
      if (next.done) break;
      steps.add(next.value);
      head.push(next.value);
    }
    const isNewestFirst = steps.back > steps.forward * 3;
    if (isNewestFirst) context.note('The file has its newest reading first, and was turned round.');
    yield* isNewestFirst ? reversed(context.surveying(all()), memoryBytes) : all();
  } finally {
    await iterator.return?.();
  }
}

/** Counts the steps between the readings of each entity. */
class Steps {
  forward = 0;
  back = 0;
  readonly #lastMs = new Map<string, number>();
  readings = 0;

  add({ entityIds, times }: ReadingBatch): void {
    this.readings += times.length;
    for (let at = 0; at < times.length; at++) {
      const entityId = entityIds[at];
      const lastMs = entityId === entityIds[at - 1] ? times[at - 1] : (this.#lastMs.get(entityId) ?? times[at]);
      if (times[at] > lastMs) this.forward++;
      else if (times[at] < lastMs) this.back++;
      if (entityId !== entityIds[at + 1]) this.#lastMs.set(entityId, times[at]);
    }
  }
}

async function* reversed(batches: AsyncIterable<ReadingBatch>, memoryBytes?: number): AsyncIterable<ReadingBatch> {
  const sort = new ExternalSort(memoryBytes);
  try {
    let count = 0;
    for await (const batch of batches) sort.add(-count++, 0, serialize(batch));
    // The key is minus the number of batches that are still to come.
    for (const { key, payload } of sort.sorted()) yield reverse(deserialize(payload), 1 + key / count);
  } finally {
    sort.close();
  }
}

function reverse({ entityIds, times, values }: ReadingBatch, progress: number): ReadingBatch {
  const width = values.length / times.length;
  const turned = new Float64Array(values.length);
  for (let from = 0; from < values.length; from += width) {
    turned.set(values.subarray(from, from + width), values.length - from - width);
  }
  return { entityIds: entityIds.toReversed(), times: times.toReversed(), values: turned, progress };
}
