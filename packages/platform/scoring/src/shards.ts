import { chunksOf, compareIds, type IdRange } from '@portent/collections';

export const SHARD_ENTITIES = 2000;
const IDS_IN_ONE_READ = 10 * SHARD_ENTITIES;

/** A part of a run, which is scored, committed and repeated as one. */
export interface Shard {
  /** In order. */
  entityIds: string[];
  /** In a run of the whole fleet: the ids that this shard accounts for. The ranges of a run leave no gap. */
  range?: IdRange;
}

/** Gives up to `limit` ids that follow `afterId`, in the order of `compareIds`. */
export type IdPages = (afterId: string, limit: number) => Promise<string[]>;

/**
 * Splits a fleet into at least one shard. The split depends on the ids alone, so scores do not depend on who computes
 * them. A small remainder joins the shard before it, so that its entities have enough peers.
 */
export async function* shardsOfFleet(pageAfter: IdPages): AsyncGenerator<Shard> {
  let [from, waiting, hasMore] = ['', [] as string[], true];
  while (hasMore) {
    const page = await pageAfter(waiting.at(-1) ?? '', IDS_IN_ONE_READ);
    hasMore = page.length === IDS_IN_ONE_READ;
    waiting = waiting.concat(page);
    while (waiting.length >= 1.5 * SHARD_ENTITIES) {
      const to = waiting[SHARD_ENTITIES];
      yield { entityIds: waiting.splice(0, SHARD_ENTITIES), range: { from, to } };
      from = to;
    }
  }
  yield { entityIds: waiting, range: { from } };
}

export function shardsOfChosen(entityIds: string[]): Shard[] {
  return Array.from(chunksOf([...new Set(entityIds)].sort(compareIds), SHARD_ENTITIES), (some) => ({
    entityIds: some,
  }));
}
