import { setTimeout as sleep } from 'node:timers/promises';

/** Writes one batch at a time, in order. Items that arrive during a write form the next batch. */
export class GroupCommit<Item> {
  #waiting: { items: Item[]; written: Promise<void> } | undefined;
  #previous: Promise<void> = Promise.resolve();

  constructor(
    readonly write: (items: Item[]) => Promise<void>,
    /** How long a batch waits for more. */
    readonly gatherMs = 0,
  ) {}

  add(items: Item[]): Promise<void> {
    if (items.length === 0) return Promise.resolve();
    if (!this.#waiting) {
      const batch: Item[] = [];
      const ready = this.gatherMs > 0 ? Promise.all([this.#previous, sleep(this.gatherMs)]) : this.#previous;
      const written = ready.then(() => {
        this.#waiting = undefined;
        return this.write(batch);
      });
      this.#waiting = { items: batch, written };
      // A failure rejects for the callers of this batch, and the next batch still goes ahead.
      this.#previous = written.catch(() => {});
    }
    for (const item of items) this.#waiting.items.push(item);
    return this.#waiting.written;
  }

  /** Resolves when all that was added so far has been written or has failed. */
  idle(): Promise<void> {
    return this.#previous;
  }
}
