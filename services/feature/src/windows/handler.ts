import { type Tick, TOPICS, WindowsClosed } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import { named } from '@portent/errors';
import { type EntityDirectory, joinWriters, type StreamStore } from '@portent/feature-store';
import type { Frame, ReadingsMessage } from '@portent/frames';
import { SavedParts } from '@portent/packing';
import { endBy } from '@portent/project';
import {
  addCount,
  type Counts,
  closedCount,
  isNewInSequence,
  jsonCodec,
  newRowsOf,
  type PartitionHandler,
  type Saved,
  storedCount,
  storedWatermarkCount,
  type Topics,
} from '@portent/runtime';
import { floorTo, MINUTE_MS } from '@portent/time';
import { type Series, WindowEngine, type WindowStore } from '@portent/windows';
import { frameUpdater } from './old-frames.ts';
import { takeReminders, writePosition } from './positions.ts';
import { RevisionBudget } from './revision-budget.ts';

/** Late readings wait no longer once this many readings of their stream have come, which would count as backlog. */
const MAX_READINGS_WAITING = 50_000;

interface Needs {
  topics: Topics;
  directory: EntityDirectory;
  stores: ReadonlyMap<string, StreamStore>;
  /**
   * The stores of streams that have left the project. No watermark closes their windows, so their readings are stored
   * at once.
   */
  formerStores: ReadonlyMap<string, StreamStore>;
  /** The partitions that this process owns. */
  owned: Map<number, WindowPartition>;
}

interface OfStream {
  store: StreamStore;
  engine: WindowEngine;
  update(frame: Frame): Frame;
  savedProgress: string;
}

const { encode } = jsonCodec(WindowsClosed);

function hasChanged({ engine, savedProgress }: OfStream): boolean {
  return engine.hasWork || engine.progress !== savedProgress;
}

/** Rows commit together with the offset, so each is written exactly once. */
export class WindowPartition implements PartitionHandler<ReadingsMessage> {
  readonly #states: SavedParts;
  readonly #streams = new Map<string, OfStream>();
  readonly #ticks = new Map<string, Tick>();
  /** The replay starts at a frame that was new, and must pass over the same repeats as the first reading did. */
  readonly #replayed: Counts = {};
  readonly #needsAttributes: boolean;
  readonly #budget = new RevisionBudget();
  #lastOffset = -1;
  /** While it waits, readings are neither in memory nor committed. */
  #saving: { ended: Promise<void>; end(): void } | undefined;

  constructor(
    readonly needs: Needs,
    readonly partition: number,
    saved: Buffer | undefined,
    readonly counts: Counts,
  ) {
    this.#states = new SavedParts(saved);
    for (const [name, store] of [...needs.stores, ...needs.formerStores]) {
      const attributesOf = (entityId: string) => needs.directory.attributesOf(store.stream.entity, entityId);
      const engine = new WindowEngine(store.stream, store.views, attributesOf, this.#states.take(name));
      this.#streams.set(name, { store, engine, update: frameUpdater(store.stream, attributesOf), savedProgress: '' });
    }
    this.#needsAttributes = [...needs.stores.values()]
      .flatMap(({ stream, views }) => [...stream.calculated, ...views.flatMap((view) => view.derived)])
      .some(({ inputs }) => inputs.some(({ kind }) => kind === 'attribute'));
    needs.owned.set(partition, this);
  }

  async prepare(messages: ReadingsMessage[]): Promise<void> {
    if (this.#needsAttributes && messages.length > 0) await this.needs.directory.refresh();
  }

  replay(message: ReadingsMessage, offset: number): void {
    this.#lastOffset = offset;
    const frame = message.kind === 'frame' && newRowsOf(this.#replayed, message);
    if (!frame) return;
    const stream = this.#streams.get(frame.stream);
    stream?.engine.reopen(stream.update(frame), offset);
  }

  apply(message: ReadingsMessage, offset: number): void {
    this.#lastOffset = offset;
    if (message.kind === 'tick') {
      if (message.clock_ms !== null) this.#streams.get(message.stream)?.engine.advance(message.clock_ms);
      this.#ticks.set(message.stream, message);
    } else if (message.kind === 'history-end') {
      if (isNewInSequence(this.counts, message.sequence)) this.#streams.get(message.stream)?.engine.endHistory(offset);
    } else {
      const frame = newRowsOf(this.counts, message);
      if (!frame) return;
      const { engine, update } = named('stream', frame.stream, this.#streams);
      addCount(this.counts, `late ${frame.stream}`, engine.add(update(frame), offset));
    }
  }

  /**
   * Also saves when tiles closed empty, because a backfill may have left reminders for the windows that closed with
   * them.
   */
  mustSave(): boolean {
    return [...this.#streams.values()].some(hasChanged) && !this.defersSave();
  }

  /** True while all that is to be written is late readings, and they wait for more. */
  defersSave(): boolean {
    if (!this.#budget.isSpent(Date.now())) return false;
    const changed = [...this.#streams].filter(([, stream]) => hasChanged(stream));
    const waitingIn = (name: string) => (this.#ticks.get(name)?.accepted ?? 0) - (this.counts[storedCount(name)] ?? 0);
    return (
      changed.length > 0 &&
      changed.every(
        ([name, { engine, savedProgress }]) =>
          engine.hasOnlyLateWork && engine.progress === savedProgress && waitingIn(name) < MAX_READINGS_WAITING,
      )
    );
  }

  async save(transaction: Transaction): Promise<Saved> {
    for (const name of this.needs.formerStores.keys()) this.#streams.get(name)?.engine.closeAll(this.#lastOffset + 1);
    const all = [...this.#streams];
    const changed = all.filter(([, stream]) => hasChanged(stream));
    if (changed.length > 0) {
      const writing = await joinWriters(transaction);
      let end = () => {};
      const ended = new Promise<void>((resolve) => {
        end = resolve;
      });
      this.#saving = { ended, end };
      for (const [name, stream] of changed) {
        const { engine, store } = stream;
        for (const { entity_id, time_ms } of await takeReminders(transaction, name, this.partition))
          engine.remind(entity_id, time_ms);
        await engine.flush(engine.hasOnlyLateWork ? this.#onBudget(store.within(writing)) : store.within(writing));
        await writePosition(transaction, name, this.partition, engine.position);
        stream.savedProgress = engine.progress;
      }
    }
    return {
      state: changed.length > 0 ? this.#states.pack(all.map(([name, { engine }]) => [name, engine.save()])) : undefined,
      replayOffset: Math.min(...all.map(([, { engine }]) => engine.oldestOffset)),
    };
  }

  #onBudget(store: WindowStore): WindowStore {
    return {
      ...store,
      writeRows: (view, rows, options) => {
        this.#budget.spend(rows.length, Date.now());
        return store.writeRows(view, rows, options);
      },
    };
  }

  async announce(): Promise<void> {
    this.#saving?.end();
    // A tick says that all before it is stored.
    const ticks = [...this.#ticks.values()].filter(({ stream }) => !this.#streams.get(stream)?.engine.hasWork);
    for (const { stream } of ticks) this.#ticks.delete(stream);
    for (const { stream, accepted } of ticks)
      this.counts[storedCount(stream)] = Math.max(accepted, this.counts[storedCount(stream)] ?? 0);
    for (const { stream: name, clock_ms } of ticks) {
      if (clock_ms === null) continue;
      this.counts[storedWatermarkCount(name)] = floorTo(clock_ms, MINUTE_MS);
      // Alerting reads these to tell stale features from a silent stream.
      for (const view of this.#streams.get(name)?.store.views ?? [])
        this.counts[closedCount(view.name)] = endBy(view, clock_ms - view.stream.graceMs);
    }
    const messages = ticks.map((tick) => ({
      partition: 0,
      value: encode({ ...tick, partition: this.partition, at_ms: Date.now() }),
    }));
    await this.needs.topics.publish(TOPICS.windows, messages);
  }

  discard(): void {
    this.#saving?.end();
    this.needs.owned.delete(this.partition);
  }

  /** An entity's readings that are not in the database yet. */
  async unstored(stream: string, entityId: string): Promise<Series[]> {
    await this.#saving?.ended;
    return this.#streams.get(stream)?.engine.unstored(entityId) ?? [];
  }
}
