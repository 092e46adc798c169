import type { Value } from '@portent/expressions';
import { grown, IdTable, packNumbers, unpackNumbers } from '@portent/frames';

const FIRST_CAPACITY = 16;
const NO_LIST = -1;

interface Header {
  /** Each key, with how many numbers it has. */
  numbers: [key: string, count: number][];
  lists: string[];
  entityIds: string[];
  /** By position among the lists' values. */
  texts: Record<number, string>;
}

/** For each entity, something that grows or holds text, such as a look-back. It takes room from its first change on. */
export class Lists<Item extends Value = number> {
  readonly bySlot: (Item[] | undefined)[] = [];

  constructor(readonly blank: Item[]) {}

  /** For what would leave a blank one blank. */
  peek(slot: number): Item[] {
    return this.bySlot[slot] ?? this.blank;
  }

  own(slot: number): Item[] {
    this.bySlot[slot] ??= this.blank.slice();
    return this.bySlot[slot];
  }
}

/**
 * What formulas remember of each entity. It is saved under keys, so that after a change of project the unchanged parts
 * go on and the others start blank. Declare them all before the first `restore` or `slotOf`.
 */
export class EntityMemory {
  /** `width` numbers for each slot. A new entity may replace the array. */
  numbers: Float64Array = new Float64Array(0);
  width = 0;
  readonly ids = new IdTable();

  readonly #blank: number[] = [];
  readonly #places = new Map<string, { at: number; count: number }>();
  readonly #lists = new Map<string, Lists<Value>>();

  /** Gives their place among each entity's numbers. */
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

  slotOf(entityId: string): number {
    const slot = this.ids.find(entityId);
    return slot < 0 ? this.#add(entityId) : slot;
  }

  #add(entityId: string): number {
    const slot = this.ids.slotOf(entityId);
    if ((slot + 1) * this.width > this.numbers.length)
      this.numbers = grown(this.numbers, Math.max(FIRST_CAPACITY, Math.ceil(1.25 * slot)) * this.width);
    this.numbers.set(this.#blank, slot * this.width);
    for (const { bySlot } of this.#lists.values()) bySlot.push(undefined);
    return slot;
  }

  save(): Buffer {
    return Buffer.concat(this.snapshot());
  }

  /** The same in pieces, with as little copying as can be. */
  snapshot(): Buffer[] {
    const entityIds = Array.from({ length: this.ids.size }, (_, slot) => this.ids.idAt(slot));
    const counts = [...this.#places].map(([key, { count }]): [string, number] => [key, count]);
    const header: Header = { numbers: counts, lists: [...this.#lists.keys()], entityIds, texts: {} };
    let size = 0;
    for (const { bySlot } of this.#lists.values()) for (const list of bySlot) size += 1 + (list?.length ?? 0);
    const listed = new Float64Array(size);
    let at = 0;
    for (const { bySlot } of this.#lists.values()) {
      for (const list of bySlot) {
        listed[at++] = list?.length ?? NO_LIST;
        for (let index = 0; list && index < list.length; index++, at++) {
          const value = list[index];
          if (typeof value === 'string') header.texts[at] = value;
          else listed[at] = value;
        }
      }
    }
    const numbers = this.numbers.slice(0, entityIds.length * this.width);
    return [packNumbers(header), Buffer.from(numbers.buffer), Buffer.from(listed.buffer)];
  }

  restore(saved: Buffer): void {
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
  }
}
