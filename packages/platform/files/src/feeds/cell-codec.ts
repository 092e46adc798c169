import { grown } from '@portent/collections';
import { MAX_REMEMBERED_IDS } from '../limits.ts';

const [UNDEFINED, NULL, NUMBER, TRUE, FALSE, TEXT, ENTITY] = [0, 1, 2, 3, 4, 5, 6];
const NUMBER_BYTES = Float64Array.BYTES_PER_ELEMENT;
const CHARACTER_BYTES = Uint16Array.BYTES_PER_ELEMENT;
const FIRST_BYTES = 4096;

/**
 * Packs a row of cells for a sort: a 64-bit float for each cell, a byte for each cell's kind, and then the texts as
 * UTF-16. Entity ids are replaced with numbers, so only the codec that packed a row can unpack it.
 */
export class CellCodec {
  #numbers = new Float64Array(0);
  #characters = new Uint16Array(0);
  #bytes = new Uint8Array(0);
  readonly #entityIds: string[] = [];
  readonly #entityNumbers = new Map<string, number>();

  constructor() {
    this.#grow(FIRST_BYTES);
  }

  /** The result is valid until the next call. */
  pack(cells: unknown[], entityCell: number): Uint8Array {
    const count = cells.length;
    const kindsAt = count * NUMBER_BYTES;
    let end = textsAtOf(count);
    if (end > this.#bytes.length) this.#grow(end);
    for (let at = 0; at < count; at++) {
      const cell = cells[at];
      let kind = NUMBER;
      if (typeof cell === 'number') this.#numbers[at] = cell;
      else if (typeof cell !== 'string')
        kind = cell === undefined ? UNDEFINED : cell === null ? NULL : cell ? TRUE : FALSE;
      else {
        const entity = at === entityCell ? this.#numberOf(cell) : undefined;
        kind = entity === undefined ? TEXT : ENTITY;
        this.#numbers[at] = entity ?? cell.length;
        if (kind === TEXT) end = this.#writeText(cell, end);
      }
      this.#bytes[kindsAt + at] = kind;
    }
    return this.#bytes.subarray(0, end);
  }

  /** Writes over every cell. `numbers` and `bytes` are views of the same memory, and the row starts at `numbers[from]`. */
  unpack(numbers: Float64Array, bytes: Buffer, from: number, cells: unknown[]): void {
    const count = cells.length;
    const kindsAt = (from + count) * NUMBER_BYTES;
    let textAt = from * NUMBER_BYTES + textsAtOf(count);
    for (let at = 0; at < count; at++) {
      const kind = bytes[kindsAt + at];
      const number = numbers[from + at];
      if (kind === NUMBER) cells[at] = number;
      else if (kind === ENTITY) cells[at] = this.#entityIds[number];
      else if (kind !== TEXT) cells[at] = kind === UNDEFINED ? undefined : kind === NULL ? null : kind === TRUE;
      else {
        cells[at] = bytes.toString('utf16le', textAt, textAt + number * CHARACTER_BYTES);
        textAt += number * CHARACTER_BYTES;
      }
    }
  }

  #numberOf(entityId: string): number | undefined {
    const known = this.#entityNumbers.get(entityId);
    if (known !== undefined || this.#entityIds.length === MAX_REMEMBERED_IDS) return known;
    this.#entityNumbers.set(entityId, this.#entityIds.length);
    return this.#entityIds.push(entityId) - 1;
  }

  /** Returns the byte after the text. */
  #writeText(text: string, start: number): number {
    const end = start + text.length * CHARACTER_BYTES;
    if (end > this.#bytes.length) this.#grow(end);
    const characters = this.#characters;
    for (let at = 0, to = start >> 1; at < text.length; at++) characters[to++] = text.charCodeAt(at);
    return end;
  }

  #grow(leastBytes: number): void {
    this.#numbers = grown(this.#numbers, 2 * Math.ceil(leastBytes / NUMBER_BYTES));
    this.#characters = new Uint16Array(this.#numbers.buffer);
    this.#bytes = new Uint8Array(this.#numbers.buffer);
  }
}

function textsAtOf(count: number): number {
  return count * NUMBER_BYTES + count + (count % CHARACTER_BYTES);
}
