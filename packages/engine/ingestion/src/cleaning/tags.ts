import type { Stream } from '@portent/project';
import { describe } from './values.ts';

/** Further unknown tags are counted under the empty name. */
export const MAX_NAMED_TAGS = 100;
const MAX_TAG_LENGTH = 200;

/** Turns a message that names one sensor and gives its value into an ordinary reading of that sensor. */
export class Tags {
  /** How often each tag came that names no field. */
  readonly unknown = new Map<string, number>();
  readonly tagCell: number;
  readonly valueCell: number;
  readonly #cellOf: Map<string, number>;

  constructor(
    readonly names: NonNullable<Stream['tagValue']>,
    measured: Stream['measured'],
    columns: string[],
  ) {
    const cellOf = new Map(columns.map((column, cell) => [column, cell]));
    this.tagCell = cellOf.get(names.tag) as number;
    this.valueCell = cellOf.get(names.value) as number;
    this.#cellOf = new Map(measured.map(({ column }) => [column, cellOf.get(column) as number]));
  }

  /** The cells with the value under its sensor, or the reason why it cannot be used. Null for an unknown tag. */
  resolve(cells: unknown[]): unknown[] | string | null {
    const [tag, value] = [cells[this.tagCell], cells[this.valueCell]];
    // A message without a tag may hold its fields by name.
    if (tag === undefined || tag === null) {
      const isNameless = value !== undefined && !this.#cellOf.has(this.names.value);
      return isNameless ? `"${this.names.tag}", which names the sensor, is missing` : cells;
    }
    if (typeof tag === 'object') return `"${this.names.tag}" must name a sensor, but is ${describe(tag)}`;
    const cell = this.#cellOf.get(String(tag));
    if (cell === undefined) return this.#countUnknown(String(tag).slice(0, MAX_TAG_LENGTH));
    if (value === undefined) return `"${this.names.value}", which holds the value of ${describe(tag)}, is missing`;
    const resolved = cells.with(this.valueCell, undefined);
    resolved[cell] = value === null || value === '' ? Number.NaN : value;
    return resolved;
  }

  #countUnknown(tag: string): null {
    const name = this.unknown.has(tag) || this.unknown.size < MAX_NAMED_TAGS ? tag : '';
    this.unknown.set(name, (this.unknown.get(name) ?? 0) + 1);
    return null;
  }
}
