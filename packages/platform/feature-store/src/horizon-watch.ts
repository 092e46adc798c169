import type { Sql } from '@portent/database';
import { BEFORE_ALL_MS } from '@portent/time';
import { readHorizons } from './writers.ts';

/** Follows the time before which retention has deleted each stream's readings. What is remembered of entities goes with them. */
export class HorizonWatch {
  #horizonsOf: Awaited<ReturnType<typeof readHorizons>> | undefined;

  constructor(readonly sql: Sql) {}

  async refresh(): Promise<void> {
    this.#horizonsOf = await readHorizons(this.sql);
  }

  /**
   * Returns a function for one partition. It calls `forget` if a stream's horizon has moved since its last call, and
   * returns the result.
   */
  follower(): (stream: string, forget: (horizonMs: number) => boolean) => boolean {
    const followed = new Map<string, number>();
    return (stream, forget) => {
      const horizonMs = this.#horizonsOf?.(stream).readingsMs ?? BEFORE_ALL_MS;
      if (horizonMs <= (followed.get(stream) ?? BEFORE_ALL_MS)) return false;
      followed.set(stream, horizonMs);
      return forget(horizonMs);
    };
  }
}
