import type { Topic } from '@portent/contracts';
import type { Transaction } from '@portent/database';

/** Running totals of one partition. They are saved with its checkpoint, and the status reads them. */
export type Counts = Record<string, number>;

export interface Saved {
  /** `open` gets these joined. Without any, the last state is kept. */
  state?: Buffer[];
  replayOffset?: number;
}

export interface Snapshot extends Saved {
  /** Further writes that commit with the snapshot. */
  write?(transaction: Transaction): Promise<void>;
}

export interface ConsumerSpec<Message> {
  topic: Topic;
  /** A message that this throws on becomes a dead letter. */
  decode(value: Buffer): Message;
  /** Builds a partition's handler from what it last saved. A handler that has failed is discarded and built again. */
  open(partition: number, saved: Buffer | undefined, counts: Counts): PartitionHandler<Message>;
}

/**
 * For each batch of a partition, the consumer loop calls these in the order below. After a crash it restores the last
 * save and goes on from the message after it.
 *
 * | Crash before | What is repeated | Why that is harmless |
 * |---|---|---|
 * | `publish` ends | The batch | Nothing left the process, or see the next line |
 * | `save` commits | All that was published since the last save | Its readers know a repeat by its sequence number |
 * | `announce` ends | Nothing | The next tick announces the same, and outboxes are sent by a timer too |
 */
export interface PartitionHandler<Message> {
  /** Fetches what `apply` will need. */
  prepare?(messages: Message[]): Promise<void>;
  /** Changes memory only. A message that this throws on becomes a dead letter. */
  apply(message: Message, offset: number): void;
  /** Called instead of `apply` for the messages between the saved `replayOffset` and the checkpoint. */
  replay?(message: Message, offset: number): void;
  /** Sends what must be out before the offset moves on. */
  publish?(): Promise<void>;
  /** True to save after this batch. Otherwise saves come now and then. */
  mustSave?(): boolean;
  /** True to put off a save that is not urgent. */
  defersSave?(): boolean;
  /** Commits together with the offset, unless another process has taken the partition. */
  save?(transaction: Transaction): Promise<Saved>;
  /**
   * An alternative to `save`: captures the current state, which is written while later batches go on. Snapshots never
   * overlap.
   */
  snapshot?(): Promise<Snapshot>;
  /** Tells others of what is now durable. */
  announce?(): Promise<void>;
  /** Called when the handler has failed, or its partition has gone to another process. */
  discard?(): void;
}
