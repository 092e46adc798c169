// The point-in-time join over typed arrays. It holds the look-ups and not the view, whose rows may come in any order.
//
// A row that an entity has at one time, it has at every later time too, unless a newer row takes its place. So a row
// is only compared at the first time that can see it, and `settle` carries the newest rows forward from there.

import { forEachYielding, IdTable } from '@portent/collections';
import type { Coverage } from '@portent/contracts';

/** A null id or a time of NaN finds nothing. */
export interface LookUps {
  entityIds: (string | null)[];
  timesMs: Float64Array;
}

/** In place of an entity's number, a place or a slot. */
export const NONE = -1;

export class AsOfJoin {
  firstMs = Number.POSITIVE_INFINITY;
  lastMs = Number.NEGATIVE_INFINITY;
  readonly #ttlMs: number;
  readonly #entities = new IdTable();
  /** For each batch of look-ups, their entities' numbers and their times. */
  readonly #batches: { entities: Int32Array; timesMs: Float64Array }[] = [];
  /** Each entity's times in order. A place is an index into this, and an entity's places begin at `#starts`. */
  #timesMs = new Float64Array();
  #starts = new Uint32Array();
  /** The newest row so far at each place: its window's end, its revision, and the slot of its values. */
  #endsMs = new Float64Array();
  #revisions = new Int32Array();
  #slots = new Int32Array();
  #slotCount = 0;

  private constructor(ttlMs: number) {
    this.#ttlMs = ttlMs;
  }

  static async of(batches: AsyncIterable<LookUps> | Iterable<LookUps>, ttlMs: number): Promise<AsOfJoin> {
    const join = new AsOfJoin(ttlMs);
    for await (const batch of batches) join.#add(batch);
    await join.#sort();
    return join;
  }

  /** The look-ups that have an entity and a time. No more slots than this are given out. */
  get size(): number {
    return this.#timesMs.length;
  }

  /**
   * Considers a row that can be seen from `seenMs` on. Returns the slot to keep its values in, which may be that of a
   * row it replaces, or NONE if no look-up needs them.
   */
  offer(entityId: string, windowEndMs: number, revision: number, seenMs: number): number {
    const entity = this.#entities.find(entityId);
    if (entity === NONE) return NONE;
    const place = this.#firstPlaceFrom(entity, seenMs);
    if (place === this.#starts[entity + 1] || !this.#isNewer(windowEndMs, revision, place)) return NONE;
    this.#endsMs[place] = windowEndMs;
    this.#revisions[place] = revision;
    if (this.#isStale(place)) return NONE;
    if (this.#slots[place] === NONE) this.#slots[place] = this.#slotCount++;
    return this.#slots[place];
  }

  /** Gives each time the newest row of those offered. Rows that are offered afterwards must be stale at every time. */
  async settle(): Promise<void> {
    await this.#forEachEntity((from, to) => {
      for (let place = from + 1; place < to; place++) {
        if (!this.#isNewer(this.#endsMs[place - 1], this.#revisions[place - 1], place)) continue;
        this.#endsMs[place] = this.#endsMs[place - 1];
        this.#revisions[place] = this.#revisions[place - 1];
        this.#slots[place] = this.#slots[place - 1];
      }
    });
  }

  /** The distinct look-ups that have found no row yet, by entity and time, in batches of `count`. */
  *unanswered(count: number): Generator<{ entityIds: string[]; timesMs: number[] }> {
    let batch = { entityIds: [] as string[], timesMs: [] as number[] };
    for (let entity = 0; entity < this.#entities.size; entity++) {
      let id: string | undefined;
      for (let place = this.#starts[entity]; place < this.#starts[entity + 1]; place++) {
        if (this.#hasRow(place) || (id !== undefined && this.#timesMs[place] === this.#timesMs[place - 1])) continue;
        id ??= this.#entities.idAt(entity);
        batch.entityIds.push(id);
        if (batch.timesMs.push(this.#timesMs[place]) < count) continue;
        yield batch;
        batch = { entityIds: [], timesMs: [] };
      }
    }
    if (batch.timesMs.length > 0) yield batch;
  }

  /** For each look-up of a batch, the slot of its row, or NONE unless that is present. Adds to `coverage`. */
  slotsOf(batch: number, coverage: Coverage): Int32Array {
    const { entities, timesMs } = this.#batches[batch];
    const slots = new Int32Array(entities.length).fill(NONE);
    for (let row = 0; row < entities.length; row++) {
      const place = entities[row] === NONE ? NONE : this.#firstPlaceFrom(entities[row], timesMs[row]);
      if (place === NONE || !this.#hasRow(place)) coverage.missing++;
      else if (this.#isStale(place)) coverage.stale++;
      else {
        coverage.present++;
        slots[row] = this.#slots[place];
      }
    }
    return slots;
  }

  #add({ entityIds, timesMs }: LookUps): void {
    const entities = new Int32Array(entityIds.length).fill(NONE);
    for (let row = 0; row < entities.length; row++) {
      const id = entityIds[row];
      if (id === null || Number.isNaN(timesMs[row])) continue;
      entities[row] = this.#entities.slotOf(id);
      this.firstMs = Math.min(this.firstMs, timesMs[row]);
      this.lastMs = Math.max(this.lastMs, timesMs[row]);
    }
    this.#batches.push({ entities, timesMs });
  }

  /** A counting sort by entity, and then a sort of each entity's times. */
  async #sort(): Promise<void> {
    const starts = new Uint32Array(this.#entities.size + 1);
    for (const { entities } of this.#batches)
      for (let row = 0; row < entities.length; row++) if (entities[row] !== NONE) starts[entities[row] + 1]++;
    for (let entity = 1; entity < starts.length; entity++) starts[entity] += starts[entity - 1];
    const size = starts[this.#entities.size];
    const [sortedMs, next] = [new Float64Array(size), starts.slice()];
    await forEachYielding(this.#batches, ({ entities, timesMs }) => {
      for (let row = 0; row < entities.length; row++)
        if (entities[row] !== NONE) sortedMs[next[entities[row]]++] = timesMs[row];
    });
    this.#starts = starts;
    this.#timesMs = sortedMs;
    this.#endsMs = new Float64Array(size).fill(Number.NEGATIVE_INFINITY);
    this.#revisions = new Int32Array(size);
    this.#slots = new Int32Array(size).fill(NONE);
    await this.#forEachEntity((from, to) => to - from > 1 && sortedMs.subarray(from, to).sort());
  }

  #forEachEntity(visit: (fromPlace: number, toPlace: number) => void): Promise<void> {
    return forEachYielding(this.#starts.subarray(1), (to, entity) => visit(this.#starts[entity], to));
  }

  /** By binary search. It is the place after the entity's last if all its times are earlier. */
  #firstPlaceFrom(entity: number, timeMs: number): number {
    let low = this.#starts[entity];
    let high = this.#starts[entity + 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#timesMs[middle] < timeMs) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #hasRow(place: number): boolean {
    return this.#endsMs[place] > Number.NEGATIVE_INFINITY;
  }

  #isNewer(windowEndMs: number, revision: number, place: number): boolean {
    const heldMs = this.#endsMs[place];
    return windowEndMs > heldMs || (windowEndMs === heldMs && revision > this.#revisions[place]);
  }

  #isStale(place: number): boolean {
    return this.#timesMs[place] - this.#endsMs[place] > this.#ttlMs;
  }
}
