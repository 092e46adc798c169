import { inParallel } from './in-parallel.ts';
import type { Store } from './store.ts';

/** Files written for a commit that has not happened yet. */
export class Draft {
  readonly startedMs = Date.now();
  #keys: string[] = [];

  constructor(readonly store: Store) {}

  /** Returns the file's URL. */
  async write(key: string, bytes: Uint8Array): Promise<string> {
    this.#keys.push(key);
    await this.store.write(key, bytes);
    return `${this.store.url}/${key}`;
  }

  /**
   * Call this only for a commit that is known to have failed. A file that cannot be removed now is later removed as an
   * orphan.
   */
  async discard(): Promise<void> {
    await inParallel(this.#keys.splice(0), (key) => this.store.remove(key)).catch(() => {});
  }

  async discardOnError<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      await this.discard();
      throw error;
    }
  }
}
