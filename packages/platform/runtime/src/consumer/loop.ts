import { once, setMaxListeners } from 'node:events';
import type { Incoming, Reader, Subscription } from '@portent/bus';
import type { ServiceName } from '@portent/contracts';
import { type Database, GroupCommit } from '@portent/database';
import { messageOf } from '@portent/errors';
import pLimit from 'p-limit';
import type { Health } from '../health.ts';
import type { Log } from '../log.ts';
import { type PartitionProgress, writeProgress } from '../status/progress.ts';
import type { Topics } from '../topics.ts';
import { type Checkpoint, claimCheckpoint, saveCheckpoint } from './checkpoints.ts';
import { keepDeadLetter } from './dead-letters.ts';
import type { ConsumerSpec, PartitionHandler } from './handler.ts';

const MIN_SAVE_PAUSE_MS = 5000;
const MAX_SAVE_PAUSE_MS = 180_000;
/** Saves that are not urgent take at most about one part in this many of a partition's time. */
const SAVE_PAUSE_FACTOR = 100;
/** Leaves connections of the pool free for routes. */
const SAVES_AT_ONCE = 3;

interface Owned<Message> {
  handler: PartitionHandler<Message>;
  checkpoint: Checkpoint;
  savedOffset: number;
  nextSaveAtMs: number;
  hasOnlyTicks: boolean;
  reportedCounts: string;
  reportedOffset: number;
  /** Why its snapshot was not written. */
  failure?: unknown;
}

/**
 * True for a message that only reports time, or that its consumer ignores. Such messages alone are seldom worth a save.
 */
function isTick(message: unknown): boolean {
  return message === undefined || (message as { kind?: string }).kind === 'tick';
}

/** The one consumer loop of all services. `PartitionHandler` gives its order of steps. */
export class Consumer<Message> implements Reader {
  readonly #owned = new Map<number, Owned<Message>>();
  /** The reason that `apply` threw, by partition and offset. */
  readonly #poison = new Map<string, string>();
  readonly #saves = pLimit(SAVES_AT_ONCE);
  readonly #reports = new GroupCommit<Checkpoint & PartitionProgress>((rows) => writeProgress(this.database, rows));
  readonly #stopping = new AbortController();
  #subscription: Subscription | undefined;
  /** Only one snapshot runs at a time, because each holds a copy of a partition's state. */
  #snapshot: Promise<void> | undefined;

  constructor(
    readonly service: ServiceName,
    readonly spec: ConsumerSpec<Message>,
    readonly database: Database,
    readonly topics: Topics,
    readonly health: Health,
    readonly log: Log,
    /** True once a revision of the project has been applied that is newer than the handlers'. */
    readonly isSuperseded: () => Promise<boolean> = async () => false,
  ) {}

  async start(): Promise<void> {
    const { topics, service, spec } = this;
    setMaxListeners(0, this.#stopping.signal);
    this.#subscription = await topics.bus.subscribe(topics.groupOf(service), topics.nameOf(spec.topic), this);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#subscription?.stop();
    this.#subscription = undefined;
    await this.#snapshot;
    const unsaved = [...this.#owned.values()].filter(
      (owned) => !owned.failure && owned.checkpoint.next_offset > owned.savedOffset,
    );
    // This only spares the next owner a replay.
    await Promise.all(
      unsaved.map((owned) => this.#save(owned).catch((error) => this.log.debug({ err: error }, 'not saved'))),
    );
    for (const { handler } of this.#owned.values()) handler.discard?.();
  }

  async open(partition: number): Promise<number> {
    const { state, checkpoint } = await claimCheckpoint(this.database, this.service, partition);
    this.#owned.set(partition, {
      handler: this.spec.open(partition, state, checkpoint.counts),
      checkpoint,
      savedOffset: checkpoint.next_offset,
      nextSaveAtMs: Date.now() + MIN_SAVE_PAUSE_MS,
      hasOnlyTicks: false,
      reportedCounts: '',
      reportedOffset: checkpoint.next_offset,
    });
    return checkpoint.replay_offset;
  }

  close(partition: number, error?: unknown): void {
    this.#owned.get(partition)?.handler.discard?.();
    this.#owned.delete(partition);
    if (error === undefined) this.health.succeeded(`partition ${partition}`);
    else this.health.failed(`partition ${partition}`, error);
  }

  async read(partition: number, batch: Incoming[]): Promise<void> {
    const owned = this.#owned.get(partition);
    if (!owned) throw new Error(`partition ${partition} is not open`);
    if (owned.failure) throw owned.failure;
    // These messages may have been written for the newer project, so they are left to the consumer that it will start.
    if (await this.isSuperseded()) {
      if (!this.#stopping.signal.aborted) await once(this.#stopping.signal, 'abort');
      return;
    }
    const { handler, checkpoint } = owned;
    const messages = await this.#decode(partition, batch, checkpoint.next_offset);
    await handler.prepare?.(messages.map(({ message }) => message));
    for (const { message, offset } of messages) {
      try {
        if (offset < checkpoint.next_offset) handler.replay?.(message, offset);
        else handler.apply(message, offset);
      } catch (error) {
        // The handler may be half changed, so it is built again, and then this message is passed over.
        this.#poison.set(`${partition} ${offset}`, messageOf(error));
        throw error;
      }
    }
    const endOffset = batch[batch.length - 1].offset + 1;
    if (endOffset <= checkpoint.next_offset) return;
    checkpoint.next_offset = endOffset;

    // Counts go first, so that they are complete by the time a tick tells the status that all has drained.
    await this.#reportCounts(owned);
    await handler.publish?.();
    owned.hasOnlyTicks &&= messages.length === batch.length && messages.every(({ message }) => isTick(message));
    const saveAtMs = owned.nextSaveAtMs + (owned.hasOnlyTicks ? MAX_SAVE_PAUSE_MS : 0);
    if (handler.mustSave?.() || (Date.now() >= saveAtMs && !handler.defersSave?.())) {
      if (handler.snapshot) this.#startSnapshot(owned);
      else await this.#save(owned);
    }
    await handler.announce?.();
    await this.#reportCounts(owned);
    this.health.succeeded(`partition ${partition}`);
  }

  /** Stores the offsets that have been read, from which the status computes the lag. */
  async reportOffsets(): Promise<void> {
    await this.#report(
      [...this.#owned.values()].filter((owned) => owned.reportedOffset !== owned.checkpoint.next_offset),
    );
  }

  async #reportCounts(owned: Owned<Message>): Promise<void> {
    const counts = JSON.stringify({ ...owned.checkpoint.counts, next_sequence: undefined });
    if (counts !== owned.reportedCounts) await this.#report([owned]);
    owned.reportedCounts = counts;
  }

  async #report(partitions: Owned<Message>[]): Promise<void> {
    const rows = partitions.map(({ checkpoint }) => ({ ...checkpoint, service: this.service }));
    await this.#reports.add(rows);
    for (const [index, owned] of partitions.entries()) owned.reportedOffset = rows[index].next_offset;
  }

  async #decode(
    partition: number,
    batch: Incoming[],
    firstNew: number,
  ): Promise<{ message: Message; offset: number }[]> {
    const messages: { message: Message; offset: number }[] = [];
    for (const incoming of batch) {
      const { offset, value } = incoming;
      let reason = this.#poison.get(`${partition} ${offset}`);
      try {
        if (reason === undefined) messages.push({ message: this.spec.decode(value), offset });
      } catch (error) {
        reason = messageOf(error);
      }
      if (reason === undefined || offset < firstNew) continue;
      const origin = { consumer: this.service, topic: this.topics.nameOf(this.spec.topic), partition, reason };
      await keepDeadLetter(this.database, this.topics, origin, incoming);
      this.log.warn({ ...origin, offset }, 'kept a message as a dead letter');
    }
    return messages;
  }

  #startSnapshot(owned: Owned<Message>): void {
    // The handler takes its last snapshot for saved, and may leave that state out of the next.
    if (owned.failure) return;
    this.#snapshot ??= this.#save(owned)
      .catch((error) => {
        owned.failure = error;
      })
      .finally(() => {
        this.#snapshot = undefined;
      });
  }

  async #save(owned: Owned<Message>): Promise<void> {
    const { handler } = owned;
    let startMs = Date.now();
    const checkpoint = handler.snapshot ? structuredClone(owned.checkpoint) : owned.checkpoint;
    owned.hasOnlyTicks = true;
    const snapshot = handler.snapshot && (await handler.snapshot());
    const replayOffset = await this.#saves(() => {
      if (!snapshot) startMs = Date.now();
      return this.database.transaction((transaction) =>
        saveCheckpoint(transaction, checkpoint, async (sql) => {
          await snapshot?.write?.(sql);
          return snapshot ?? (await handler.save?.(sql)) ?? {};
        }),
      );
    });
    const pauseMs = Math.max(MIN_SAVE_PAUSE_MS, SAVE_PAUSE_FACTOR * (Date.now() - startMs));
    owned.nextSaveAtMs = Date.now() + Math.min(MAX_SAVE_PAUSE_MS, pauseMs);
    owned.savedOffset = checkpoint.next_offset;
    await this.#subscription?.release(checkpoint.partition, replayOffset);
  }
}
