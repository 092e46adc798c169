import { EventEmitter, once } from 'node:events';
import { type Database, GroupCommit } from '@portent/database';
import type { Incoming, Outgoing, TopicSpec } from '../bus.ts';
import { inRounds } from '../rounds.ts';
import { deleteSegments, insertSegments, readEndOffsets, readSegments } from './segments.ts';

const MAX_READ_BYTES = 2 * 1024 * 1024;
const MAX_TAIL_BYTES = 32 * 1024 * 1024;
const MAX_TAIL_MESSAGES = 2000;

/** One topic of the embedded log. Readers that keep up are served from memory. */
export class TopicLog {
  ends: number[] = [];
  readonly writes = new GroupCommit<Outgoing>((messages) => this.#append(messages));
  /** The released offsets, by group and then partition. */
  readonly released = new Map<string, number[]>();

  readonly #tails: { messages: Incoming[]; bytes: number }[];
  readonly #appended = new EventEmitter().setMaxListeners(0);
  #isEndUncertain = false;
  /** Done once all before these offsets has been old enough to delete. */
  #trimming = { offsets: '', sinceMs: 0, isDone: false };

  constructor(
    readonly database: Database,
    readonly spec: TopicSpec,
  ) {
    this.#tails = Array.from({ length: spec.partitions }, () => ({ messages: [], bytes: 0 }));
    for (const group of spec.groups) this.released.set(group, new Array(spec.partitions).fill(0));
  }

  async load(): Promise<void> {
    this.ends = await readEndOffsets(this.database, this.spec.name, this.spec.partitions);
    for (const tail of this.#tails) Object.assign(tail, { messages: [], bytes: 0 });
    this.#isEndUncertain = false;
  }

  /** Waits until there is a message at `offset` or later. */
  async read(partition: number, offset: number, signal: AbortSignal): Promise<Incoming[]> {
    while (this.ends[partition] <= offset) await once(this.#appended, String(partition), { signal });
    const tail = this.#tails[partition].messages;
    if (tail.length === 0 || offset < tail[0].offset) {
      return readSegments(this.database, { topic: this.spec.name, partition, offset, maxBytes: MAX_READ_BYTES });
    }
    const first = offset - tail[0].offset;
    let end = first;
    for (let bytes = 0; end < tail.length && bytes < MAX_READ_BYTES; end++) bytes += tail[end].value.length;
    return tail.slice(first, end);
  }

  async trim(keepMs: number): Promise<void> {
    // The last segment stays, because it says where the offsets stand.
    const offsets = this.ends.map((end, partition) =>
      Math.min(end - 1, ...[...this.released.values()].map((ofGroup) => ofGroup[partition])),
    );
    const nowMs = Date.now();
    if (`${offsets}` !== this.#trimming.offsets)
      this.#trimming = { offsets: `${offsets}`, sinceMs: nowMs, isDone: false };
    if (this.#trimming.isDone) return;
    await deleteSegments(this.database, this.spec.name, offsets, keepMs);
    this.#trimming.isDone = nowMs - this.#trimming.sinceMs >= keepMs;
  }

  async #append(messages: Outgoing[]): Promise<void> {
    if (this.#isEndUncertain) await this.load();
    for (const round of inRounds(messages)) {
      const segments = [...round].map(([partition, batch]) => ({
        partition,
        firstOffset: this.ends[partition],
        messages: batch,
      }));
      // A write that fails may still have been committed.
      this.#isEndUncertain = true;
      await insertSegments(this.database, this.spec.name, segments);
      this.#isEndUncertain = false;
      for (const [partition, batch] of round) {
        if (this.released.size > 0) this.#remember(partition, batch);
        this.ends[partition] += batch.length;
        this.#appended.emit(String(partition));
      }
    }
  }

  #remember(partition: number, batch: Outgoing[]): void {
    const tail = this.#tails[partition];
    for (const [index, { key, value }] of batch.entries()) {
      tail.messages.push({ offset: this.ends[partition] + index, key, value });
      tail.bytes += value.length;
    }
    let dropped = 0;
    while (tail.bytes > MAX_TAIL_BYTES / this.spec.partitions || tail.messages.length - dropped > MAX_TAIL_MESSAGES) {
      tail.bytes -= tail.messages[dropped++].value.length;
    }
    tail.messages.splice(0, dropped);
  }
}
