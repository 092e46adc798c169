// A pass over a million entities takes seconds, in which no reading would be evaluated and no request answered.
import { setImmediate as nextTurn } from 'node:timers/promises';

/** A reading takes about twenty turns of the event loop to become an alert, and waits for other work in each. */
const TURN_MS = 4;
const ITEMS_BETWEEN_LOOKS = 32;

/** Visits each item, and lets other work run now and then. */
export async function forEachYielding<Item>(items: Iterable<Item>, visit: (item: Item, index: number) => void) {
  let index = 0;
  let endMs = performance.now() + TURN_MS;
  for (const item of items) {
    visit(item, index++);
    if (index % ITEMS_BETWEEN_LOOKS > 0 || performance.now() < endMs) continue;
    await nextTurn();
    endMs = performance.now() + TURN_MS;
  }
}

export async function mapYielding<Item, Result>(items: Iterable<Item>, map: (item: Item, index: number) => Result) {
  const results: Result[] = [];
  await forEachYielding(items, (item, index) => results.push(map(item, index)));
  return results;
}

/**
 * Yields the result of `load` for each item in order, and loads the next item while the caller uses the current result.
 */
export async function* prefetching<Item, Result>(items: Iterable<Item>, load: (item: Item) => Promise<Result>) {
  let pending: Promise<Result> | undefined;
  try {
    for (const item of items) {
      const ready = pending && [await pending];
      pending = load(item);
      // A failure is thrown later, when this result is awaited.
      pending.catch(() => {});
      if (ready) yield ready[0];
    }
    if (pending) yield await pending;
  } finally {
    await pending?.catch(() => {});
  }
}
