import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { ReadingBatch } from './batch.ts';
import type { FileContext } from './context.ts';
import { HEAD_ROWS, MIB } from './limits.ts';

const MAX_HELD_BYTES = 32 * MIB;

/** Turns a newest-first file round, because a detector must meet the past first. Any other order is left alone. */
export async function* oldestFirst(
  batches: AsyncIterable<ReadingBatch>,
  context: FileContext,
  maxHeldBytes = MAX_HELD_BYTES,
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
    yield* isNewestFirst ? reversed(context.surveying(all()), maxHeldBytes) : all();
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

/** What does not fit in `maxHeldBytes` waits in a temporary file. */
async function* reversed(batches: AsyncIterable<ReadingBatch>, maxHeldBytes: number): AsyncIterable<ReadingBatch> {
  const stack: (ReadingBatch | { position: number; length: number })[] = [];
  let heldBytes = 0;
  let position = 0;
  let folder: string | undefined;
  let spool: FileHandle | undefined;
  try {
    for await (const batch of batches) {
      heldBytes += batch.values.byteLength + 2 * batch.times.byteLength;
      if (heldBytes <= maxHeldBytes) {
        stack.push(batch);
        continue;
      }
      folder ??= await mkdtemp(join(tmpdir(), 'portent-'));
      spool ??= await open(join(folder, 'readings'), 'w+');
      const data = serialize(batch);
      await spool.writeFile(data);
      stack.push({ position, length: data.length });
      position += data.length;
    }
    const total = stack.length;
    for (let entry = stack.pop(); entry; entry = stack.pop()) {
      if ('position' in entry) {
        const data = Buffer.alloc(entry.length);
        await spool?.read(data, 0, entry.length, entry.position);
        entry = deserialize(data) as ReadingBatch;
      }
      yield reverse(entry, 1 - stack.length / total);
    }
  } finally {
    await spool?.close();
    if (folder) await rm(folder, { recursive: true, force: true });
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
