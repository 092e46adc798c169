import { grown, IdTable } from '@portent/collections';
import type { Frame, Layout } from '@portent/frames';
import { Series, STAMPS } from './series.ts';

const ENTITIES_IN_BLOCK = 512;

/**
 * Every entity's readings within one tile. Plain numbers go in blocks that many entities share, since an object for each
 * would keep the collector busy. An entity gets a series of its own once it has more than fit, a text, or a raw value.
 */
export class OpenTile {
  readonly #ids = new IdTable();
  readonly #blocks: Float64Array[] = [];
  /** For each slot, the number of readings in the blocks. */
  #lengths = new Uint8Array(1);
  readonly #own = new Map<number, Series>();
  readonly #stride: number;
  readonly #hasTexts: boolean;

  constructor(
    readonly layout: Layout,
    /** Readings of an entity that fit, up to 255. */
    readonly capacity: number,
    /** The offset of the first message with a reading in this tile. */
    readonly offset: number,
  ) {
    this.#stride = STAMPS + layout.length;
    this.#hasTexts = layout.some(({ text }) => text);
  }

  /** The frame has this tile's layout. */
  append(frame: Frame, row: number): void {
    const known = this.#ids.size;
    const slot = this.#ids.slotOf(frame.entityIds[row]);
    if (slot === known) this.#makeRoom(slot);
    if (this.#lengths[slot] === this.capacity || !this.#isPlain(frame, row)) {
      const series = this.#seriesAt(slot);
      this.#own.set(slot, series);
      this.#lengths[slot] = this.capacity;
      series.append(frame, row);
      return;
    }
    const block = this.#blocks[Math.floor(slot / ENTITIES_IN_BLOCK)];
    const at = ((slot % ENTITIES_IN_BLOCK) * this.capacity + this.#lengths[slot]++) * this.#stride;
    const fields = this.layout.length;
    block[at] = frame.times[row];
    block[at + 1] = frame.flags[row];
    for (let field = 0; field < fields; field++) block[at + STAMPS + field] = frame.values[row * fields + field];
  }

  /** An entity's readings, in order of arrival. */
  seriesOf(entityId: string): Series | undefined {
    const slot = this.#ids.find(entityId);
    return slot < 0 ? undefined : this.#seriesAt(slot);
  }

  *[Symbol.iterator](): Generator<[entityId: string, series: Series]> {
    for (let slot = 0; slot < this.#ids.size; slot++) yield [this.#ids.idAt(slot), this.#seriesAt(slot)];
  }

  #seriesAt(slot: number): Series {
    const own = this.#own.get(slot);
    if (own) return own;
    const cells = this.capacity * this.#stride;
    const start = (slot % ENTITIES_IN_BLOCK) * cells;
    const series = new Series(
      this.layout,
      this.#blocks[Math.floor(slot / ENTITIES_IN_BLOCK)].subarray(start, start + cells),
    );
    series.length = this.#lengths[slot];
    return series;
  }

  /** The first block starts small, as a late reading may have a tile to itself. */
  #makeRoom(slot: number): void {
    const cells = this.capacity * this.#stride;
    if (slot === this.#lengths.length) this.#lengths = grown(this.#lengths, 2 * slot);
    if (slot % ENTITIES_IN_BLOCK === 0)
      this.#blocks.push(new Float64Array(cells * (slot === 0 ? 1 : ENTITIES_IN_BLOCK)));
    else if (slot < ENTITIES_IN_BLOCK && slot * cells === this.#blocks[0].length)
      this.#blocks[0] = grown(this.#blocks[0], 2 * slot * cells);
  }

  #isPlain({ raw, values }: Frame, row: number): boolean {
    if (this.#hasTexts) return false;
    const fields = raw.size === 0 ? 0 : this.layout.length;
    for (let cell = row * fields; cell < (row + 1) * fields; cell++)
      if (Number.isNaN(values[cell]) && raw.has(cell)) return false;
    return true;
  }
}
