import type { Value } from '@portent/expressions';
import type { FoundValues } from '@portent/feature-store';
import type { Joined } from './build.ts';

/** The features of one look-up as text. Printing numbers is most of the work, so a row that is found again is kept. */
export class PrintedRows {
  #values: FoundValues | undefined;
  #texts = new Map<number, string>();
  #characters = 0;

  constructor(
    /** Prints many rows at once. */
    readonly print: (rows: Value[][]) => string[],
    /** The text of a row that found nothing. */
    readonly blank: string,
    readonly maxCharacters: number,
  ) {}

  of({ values, slots }: Joined['found'][number]): string[] {
    if (values !== this.#values || this.#characters > this.maxCharacters) {
      this.#values = values;
      this.#texts = new Map();
      this.#characters = 0;
    }
    const fresh = [...new Set(slots.filter((slot) => slot >= 0 && !this.#texts.has(slot)))];
    const printed = fresh.length > 0 ? this.print(fresh.map((slot) => values.valuesAt(slot))) : [];
    for (const [at, text] of printed.entries()) {
      this.#texts.set(fresh[at], text);
      this.#characters += text.length;
    }
    return Array.from(slots, (slot) => this.#texts.get(slot) ?? this.blank);
  }
}
