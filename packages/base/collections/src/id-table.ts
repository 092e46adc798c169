import { hashOf } from '@portent/hashing';
import { grown } from './typed-arrays.ts';

const FIRST_CAPACITY = 8;
/** The seed is random, so that no sender can choose ids that collide. */
const SEED = Math.floor(Math.random() * 2 ** 32);

/**
 * Numbers ids from 0, in the order of their first coming. It keeps them outside the heap: in a Map, the collector would
 * visit each of a million ids every few seconds, and a look-up would wait for memory five times.
 */
export class IdTable {
  size = 0;

  /** The hash table: pairs of a hash and a slot number plus 1. At most half of the pairs are in use. */
  #cells = new Int32Array(4 * FIRST_CAPACITY);
  #characters = new Uint16Array(16 * FIRST_CAPACITY);
  /** The start of each slot's characters, followed by the end of the last slot's. */
  #starts = new Uint32Array(FIRST_CAPACITY + 1);

  /** -1 for an id that it does not hold. */
  find(id: string): number {
    return this.#cells[this.#cellOf(id, hashOf(id, SEED)) + 1] - 1;
  }

  /** Adds an id that is new. */
  slotOf(id: string): number {
    const hash = hashOf(id, SEED);
    const cell = this.#cellOf(id, hash);
    return this.#cells[cell + 1] > 0 ? this.#cells[cell + 1] - 1 : this.#add(id, hash, cell);
  }

  idAt(slot: number): string {
    return Reflect.apply(
      String.fromCharCode,
      null,
      this.#characters.subarray(this.#starts[slot], this.#starts[slot + 1]),
    );
  }

  /** Returns the cell that holds the id, or the free cell where the id belongs. */
  #cellOf(id: string, hash: number): number {
    const cells = this.#cells;
    const mask = cells.length - 2;
    let cell = hash & mask;
    while (cells[cell + 1] > 0 && !(cells[cell] === hash && this.#holds(cells[cell + 1] - 1, id)))
      cell = (cell + 2) & mask;
    return cell;
  }

  #holds(slot: number, id: string): boolean {
    const start = this.#starts[slot];
    if (this.#starts[slot + 1] - start !== id.length) return false;
    for (let at = 0; at < id.length; at++) if (this.#characters[start + at] !== id.charCodeAt(at)) return false;
    return true;
  }

  #add(id: string, hash: number, cell: number): number {
    const slot = this.size++;
    const start = this.#starts[slot];
    const end = start + id.length;
    if (end > this.#characters.length) this.#characters = grown(this.#characters, 2 * end);
    if (this.size >= this.#starts.length) this.#starts = grown(this.#starts, 2 * this.size);
    for (let at = 0; at < id.length; at++) this.#characters[start + at] = id.charCodeAt(at);
    this.#starts[slot + 1] = end;
    this.#cells[cell] = hash;
    this.#cells[cell + 1] = slot + 1;
    if (4 * this.size > this.#cells.length) this.#spread();
    return slot;
  }

  #spread(): void {
    const old = this.#cells;
    const cells = new Int32Array(2 * old.length);
    const mask = cells.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let cell = old[from] & mask;
      while (cells[cell + 1] > 0) cell = (cell + 2) & mask;
      cells[cell] = old[from];
      cells[cell + 1] = old[from + 1];
    }
    this.#cells = cells;
  }
}
