import type { Value } from '@portent/expressions';
import { NONE } from './as-of-join.ts';
import type { FeatureSource } from './look-up.ts';

/** Numbers and booleans as in `Value`, with NaN for null. Texts have null. */
export type FeatureColumn = Float64Array | (string | null)[];

/** The values of the feature rows that a join has found, each row once, in the slot that the join gave it. */
export class FoundValues {
  readonly #width: number;
  /** Row after row. The system gives memory only to the part that is written. */
  readonly #numbers: Float64Array;
  /** For each text feature, its values by slot. */
  readonly #texts = new Map<number, (string | null)[]>();

  constructor(features: FeatureSource['features'], maxSlots: number) {
    this.#width = features.length;
    this.#numbers = new Float64Array(maxSlots * features.length);
    for (const [at, { type }] of features.entries()) if (type === 'string') this.#texts.set(at, []);
  }

  get hasTexts(): boolean {
    return this.#texts.size > 0;
  }

  set(slot: number, values: Value[]): void {
    for (const [at, value] of values.entries()) {
      const texts = this.#texts.get(at);
      if (texts) texts[slot] = typeof value === 'string' ? value : null;
      else this.#numbers[slot * this.#width + at] = value as number;
    }
  }

  /** Takes a packed row without texts, which ends with its numbers, from where it lies in `bytes`. */
  setPacked(slot: number, bytes: DataView, end: number): void {
    const width = this.#width;
    const start = end - 8 * width;
    for (let at = 0; at < width; at++) this.#numbers[slot * width + at] = bytes.getFloat64(start + 8 * at, true);
  }

  valuesAt(slot: number): Value[] {
    const values = new Array<Value>(this.#width);
    for (let at = 0; at < values.length; at++) values[at] = this.#numbers[slot * this.#width + at];
    for (const [at, texts] of this.#texts) values[at] = texts[slot] ?? Number.NaN;
    return values;
  }

  /** A column for each feature, with a row for each of `slots`. */
  columnsAt(slots: Int32Array): FeatureColumn[] {
    const [width, numbers, rows] = [this.#width, this.#numbers, slots.length];
    const cells = new Float64Array(width * rows);
    for (let row = 0; row < rows; row++) {
      const start = slots[row] * width;
      if (slots[row] === NONE) for (let at = 0; at < width; at++) cells[at * rows + row] = Number.NaN;
      else for (let at = 0; at < width; at++) cells[at * rows + row] = numbers[start + at];
    }
    return Array.from({ length: width }, (_, at) => {
      const texts = this.#texts.get(at);
      return texts ? Array.from(slots, (slot) => texts[slot] ?? null) : cells.subarray(at * rows, (at + 1) * rows);
    });
  }
}
