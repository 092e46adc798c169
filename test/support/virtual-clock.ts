import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseDuration } from '@portent/time';
import { scratchFolder } from './portent.ts';

/** `Date.now` reads the file again once this has passed, so a step is seen by all that is asked after it. */
const CACHE_MS = 5;

/** Puts forward the wall clock of the processes that are started with its `environment`. It runs on between steps. */
export class VirtualClock {
  readonly environment: Record<string, string>;
  readonly #path = join(scratchFolder(), 'offset');
  #offsetMs = 0;

  constructor() {
    writeFileSync(this.#path, '0');
    const preload = `${this.#path}.cjs`;
    writeFileSync(
      preload,
      `const real = Date.now;
       let [offsetMs, readAtMs] = [0, 0];
       Date.now = () => {
         if (real() - readAtMs >= ${CACHE_MS})
           [offsetMs, readAtMs] = [Number(require('node:fs').readFileSync(${JSON.stringify(this.#path)}, 'utf8')), real()];
         return real() + offsetMs;
       };`,
    );
    this.environment = { NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
  }

  now(): number {
    return Date.now() + this.#offsetMs;
  }

  async advance(duration: string): Promise<void> {
    this.#offsetMs += parseDuration(duration);
    writeFileSync(`${this.#path}.new`, String(this.#offsetMs));
    renameSync(`${this.#path}.new`, this.#path);
    await sleep(2 * CACHE_MS);
  }
}
