import { forEachYielding, grown, IdTable } from '@portent/collections';
import type { Value } from '@portent/expressions';
import { packNumbers, unpackNumbers } from '@portent/packing';

const FIRST_CAPACITY = 16;
const NO_LIST = -1;
const SLOTS_IN_STEP = 32;

interface Header {
  /** Each key, with how many numbers it has. */
  numbers: [key: string, count: number][];
  lists: string[];
  entityIds: string[];
  /** The text values, by their position among the lists' values. */
  texts: Record<number, string>;
}

/**
 * A list for each entity, for state that grows or holds text, such as a look-back. A list is allocated on its first
 * change.
 */
export class Lists<Item extends Value = number> {
  bySlot: (Item[] | undefined)[] = [];

  constructor(readonly blank: Item[]) {}

  /** Reads a list without allocating it. */
  peek(slot: number): Item[] {
    return this.bySlot[slot] ?? this.blank;
  }

  own(slot: number): Item[] {
    this.bySlot[slot] ??= this.blank.slice();
    return this.bySlot[slot];
  }
}

/**
 * The state that formulas keep for each entity. Each part is saved under a key, so that after a change of project the
 * unchanged parts continue and the others start blank. Declare all parts before the first `restore` or `slotOf`.
 */
export class EntityMemory {
  /** `width` numbers for each slot. A new entity may replace the array. */
  numbers: Float64Array = new Float64Array(0);
  width = 0;
  ids = new IdTable();

  readonly #blank: number[] = [];
  readonly #places = new Map<string, { at: number; count: number }>();
  readonly #lists = new Map<string, Lists<Value>>();
  /** The lists as of a snapshot that is being written. A list is copied only when it is about to change. */
  #frozen: Record<'live' | 'kept', Lists<Value>['bySlot']>[] = [];

  /** Returns their place among each entity's numbers. */
  declare(key: string, blank: number[]): number {
    const place = this.#places.get(key) ?? { at: this.width, count: blank.length };
    if (!this.#places.has(key)) this.width = this.#blank.push(...blank);
    this.#places.set(key, place);
    return place.at;
  }

  declareLists<Item extends Value>(key: string, blank: Item[]): Lists<Item> {
    if (!this.#lists.has(key)) this.#lists.set(key, new Lists<Value>(blank));
    return this.#lists.get(key) as Lists<Item>;
  }

  /** Call it before each change of the entity's lists. */
  slotOf(entityId: string): number {
    const slot = this.ids.find(entityId);
    if (slot < 0) return this.#add(entityId);
    for (const { live, kept } of this.#frozen)
      if (kept[slot] && kept[slot] === live[slot]) kept[slot] = kept[slot].slice();
    return slot;
  }

  #add(entityId: string): number {
    const slot = this.ids.slotOf(entityId);
    if ((slot + 1) * this.width > this.numbers.length)
      this.numbers = grown(this.numbers, Math.max(FIRST_CAPACITY, Math.ceil(1.25 * slot)) * this.width);
    this.numbers.set(this.#blank, slot * this.width);
    for (const { bySlot } of this.#lists.values()) bySlot.push(undefined);
    return slot;
  }

  /** Drops entities and renumbers the others. No snapshot may be in progress. Returns false if nothing was dropped. */
  forget(isGone: (slot: number) => boolean): boolean {
    const { ids, numbers, width } = this;
    const kept = Array.from({ length: ids.size }, (_, slot) => slot).filter((slot) => !isGone(slot));
    if (kept.length === ids.size) return false;
    this.ids = new IdTable();
    this.numbers = new Float64Array(kept.length * width);
    for (const old of kept)
      this.numbers.set(numbers.subarray(old * width, (old + 1) * width), this.ids.slotOf(ids.idAt(old)) * width);
    for (const lists of this.#lists.values()) lists.bySlot = kept.map((old) => lists.bySlot[old]);
    return true;
  }

  save(): Buffer {
    const pieces: Buffer[] = [];
    for (const _ of this.#write(pieces));
    return Buffer.concat(pieces);
  }

  /**
   * Saves the state as of the call, yielding to the event loop. A large fleet takes a second, and readings go on
   * meanwhile.
   */
  async snapshot(): Promise<Buffer[]> {
    const pieces: Buffer[] = [];
    await forEachYielding(this.#write(pieces), () => {});
    return pieces;
  }

  /** Yields at each point where other work may run. */
  *#write(pieces: Buffer[]): Generator<void> {
    const count = this.ids.size;
    const numbers = this.numbers.slice(0, count * this.width);
    const frozen = [...this.#lists.values()].map(({ bySlot }) => ({ live: bySlot, kept: bySlot.slice() }));
    const counts = [...this.#places].map(([key, { count }]): [string, number] => [key, count]);
    const header: Header = { numbers: counts, lists: [...this.#lists.keys()], entityIds: [], texts: {} };
    this.#frozen.push(...frozen);
    let size = 0;
    for (let slot = 0; slot < count; slot++) {
      header.entityIds.push(this.ids.idAt(slot));
      for (const { kept } of frozen) size += 1 + (kept[slot]?.length ?? 0);
      if (slot % SLOTS_IN_STEP === 0) yield;
    }
    const listed = new Float64Array(size);
    let at = 0;
    for (const { kept } of frozen) {
      for (let slot = 0; slot < count; slot++) {
        at = writeList(kept[slot], listed, at, header.texts);
        if (slot % SLOTS_IN_STEP === 0) yield;
      }
    }
    this.#frozen = this.#frozen.filter((one) => !frozen.includes(one));
    pieces.push(packNumbers(header), Buffer.from(numbers.buffer), Buffer.from(listed.buffer));
  }

  /** Returns the places of the declared numbers that `saved` does not have. */
  restore(saved: Buffer): Set<number> {
    const { header, numbers } = unpackNumbers<Header>(saved);
    const slots = header.entityIds.map((entityId) => this.slotOf(entityId));
    const parts = header.numbers.map(([key, count]) => ({ count, place: this.#places.get(key) }));
    let from = 0;
    for (const slot of slots) {
      for (const { count, place } of parts) {
        if (place?.count === count)
          for (let index = 0; index < count; index++)
            this.numbers[slot * this.width + place.at + index] = numbers[from + index];
        from += count;
      }
    }

    const listed = numbers.subarray(from);
    let at = 0;
    for (const key of header.lists) {
      const lists = this.#lists.get(key);
      for (const slot of slots) {
        const length = listed[at++];
        if (length === NO_LIST) continue;
        const list: Value[] = [];
        for (; list.length < length; at++) list.push(header.texts[at] ?? listed[at]);
        if (lists) lists.bySlot[slot] = list;
      }
    }
    const restored = new Set(parts.map(({ place }) => place));
    return new Set([...this.#places.values()].filter((place) => !restored.has(place)).map(({ at }) => at));
  }

  /** Sets one number of every entity. */
  fill(place: number, value: number): void {
    for (let slot = 0; slot < this.ids.size; slot++) this.numbers[slot * this.width + place] = value;
  }
}

/** Returns the position after the list. */
function writeList(list: Value[] | undefined, listed: Float64Array, start: number, texts: Header['texts']): number {
  let at = start;
  listed[at++] = list?.length ?? NO_LIST;
  for (let index = 0; list && index < list.length; index++, at++) {
    const value = list[index];
    if (typeof value === 'string') texts[at] = value;
    else listed[at] = value;
  }
  return at;
}
