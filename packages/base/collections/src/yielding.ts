// A pass over a million entities takes seconds, in which no reading would be judged and no request answered.
import { setImmediate as nextTurn } from 'node:timers/promises';

/** A reading needs some twenty turns to become an alert, and waits for other work at each. */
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

/** Gives what `load` makes of each item, in order, and loads the next while the caller works on this one. */
export async function* prefetching<Item, Result>(items: Iterable<Item>, load: (item: Item) => Promise<Result>) {
  let pending: Promise<Result> | undefined;
  try {
    for (const item of items) {
      const ready = pending && [await pending];
      pending = load(item);
      // Its failure is met when its turn comes.
      pending.catch(() => {});
      if (ready) yield ready[0];
    }
    if (pending) yield await pending;
  } finally {
    await pending?.catch(() => {});
  }
}
