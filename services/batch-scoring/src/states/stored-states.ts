import { compareIds, groupBy, type IdRange, isInRange } from '@portent/collections';
import type { Database, Transaction } from '@portent/database';
import type { EntityStates } from '@portent/scoring';
import { type Block, blocksOverlapping, readStates, takeBlock, writeBlock } from './state-blocks.ts';

/** A shard holds this many states that it has taken but not been asked for, before it writes them back. */
const MAX_SPARE_STATES = 500;

/** Saves nothing. */
export function readOnlyStates(database: Database, stateId: string): EntityStates {
  return {
    load: (entityIds) =>
      database.atOneMoment(async (sql) => {
        const [wanted, found] = [new Set(entityIds), new Map<string, Buffer>()];
        const sorted = entityIds.toSorted(compareIds);
        // No id holds NUL, so this is the first id after the last.
        const range = { from: sorted[0], to: `${sorted.at(-1)}\x01` };
        for (const block of await blocksOverlapping(sql, stateId, range))
          for (const [entityId, state] of await readStates(sql, block, (id) => wanted.has(id)))
            found.set(entityId, Buffer.from(state));
        return found;
      }),
    async save() {},
  };
}

/**
 * The states in one shard's range, which change in the shard's transaction. Loading a state takes its whole block out
 * of the table, and `close` writes back all that was not saved.
 */
export class ShardStates implements EntityStates {
  #blocks: Set<Block> | undefined;
  readonly #taken = new Map<string, Buffer>();
  readonly #loaded = new Map<string, Buffer>();

  constructor(
    readonly database: Database,
    readonly transaction: Transaction,
    readonly stateId: string,
    readonly range: IdRange,
  ) {}

  async load(entityIds: string[]): Promise<Map<string, Buffer>> {
    this.#blocks ??= new Set(await this.#ownBlocks());
    const wanted = new Set(entityIds);
    const claim = () => {
      for (const entityId of entityIds) {
        const state = this.#taken.get(entityId);
        if (state && this.#taken.delete(entityId)) this.#loaded.set(entityId, state);
      }
    };
    claim();
    for (const block of [...this.#blocks].filter(({ contents }) => contents.some(([id]) => wanted.has(id)))) {
      this.#blocks.delete(block);
      for (const [entityId, state] of await takeBlock(this.transaction, block)) this.#taken.set(entityId, state);
      claim();
      if (this.#taken.size <= MAX_SPARE_STATES) continue;
      this.#blocks.add(await this.#writeBack(this.#taken));
      // A state is a view of its whole block, which must not stay in memory for its sake.
      for (const [entityId, state] of this.#loaded) this.#loaded.set(entityId, Buffer.from(state));
    }
    return new Map([...this.#loaded].filter(([entityId]) => wanted.has(entityId)));
  }

  async save(states: ReadonlyMap<string, Buffer>): Promise<void> {
    for (const entityId of states.keys()) this.#loaded.delete(entityId);
    await this.#writeBack(new Map(states));
  }

  async close(): Promise<void> {
    const rest = new Map([...this.#taken, ...this.#loaded]);
    if (rest.size > 0) await this.#writeBack(rest);
  }

  /** Empties `states`. */
  #writeBack(states: Map<string, Buffer>): Promise<Block> {
    const sorted = [...states].sort(([a], [b]) => compareIds(a, b));
    states.clear();
    return writeBlock(this.transaction, this.stateId, sorted);
  }

  /**
   * Shards' ranges move as the fleet changes. A block that reaches beyond this range is split first, in a transaction of
   * its own, so that neighbouring shards never wait for each other.
   */
  async #ownBlocks(): Promise<Block[]> {
    const { database, transaction, stateId, range } = this;
    const sideOf = (entityId: string) => (isInRange(entityId, range) ? 0 : Math.sign(compareIds(entityId, range.from)));
    for (;;) {
      const blocks = await blocksOverlapping(transaction, stateId, range);
      const shared = blocks.find(({ contents }) => sideOf(contents[0][0]) || sideOf(contents[contents.length - 1][0]));
      if (!shared) return blocks;
      await database.transaction(async (sql) => {
        for (const part of groupBy(await takeBlock(sql, shared), ([entityId]) => sideOf(entityId)).values())
          await writeBlock(sql, stateId, part);
      });
    }
  }
}
