import { setTimeout as sleep } from 'node:timers/promises';
import { GroupCommit } from '@portent/database';
import type { KeyRow } from './keys.ts';

/** A revocation is answered this much later, by when every process knows of it. */
export const KEYS_FRESH_MS = 1000;
/** How long a request waits for the database before it uses the key's last known state. */
const PATIENCE_MS = 250;

/** This process's copy of the keys, which holds through an outage of the database. */
export class KeyRing {
  #byHash = new Map<string, KeyRow>();
  #askedAtMs = Number.NEGATIVE_INFINITY;
  #refreshing: Promise<unknown> | undefined;
  /** However many wrong keys come, one query runs at a time. */
  readonly #loads = new GroupCommit<null>(async () => {
    const askedAtMs = performance.now();
    this.#byHash = new Map((await this.load()).map((row) => [row.hash, row]));
    this.#askedAtMs = askedAtMs;
  });

  constructor(readonly load: () => Promise<KeyRow[]>) {}

  async find(hash: string): Promise<KeyRow | undefined> {
    // The key may have been created a moment ago, through another process.
    if (!this.#byHash.has(hash)) await this.refresh();
    else if (performance.now() - this.#askedAtMs > KEYS_FRESH_MS) await this.#refreshIfQuick();
    return this.#byHash.get(hash);
  }

  refresh(): Promise<void> {
    return this.#loads.add([null]);
  }

  #refreshIfQuick(): Promise<unknown> {
    if (this.#refreshing) return this.#refreshing;
    const ended = this.refresh()
      .catch(() => {})
      .finally(() => {
        this.#refreshing = undefined;
      });
    this.#refreshing = Promise.race([ended, sleep(PATIENCE_MS)]);
    return this.#refreshing;
  }
}
