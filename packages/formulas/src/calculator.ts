import type { Attributes } from '@portent/contracts';
import type { Value } from '@portent/expressions';
import type { Frame } from '@portent/frames';
import type { Stream } from '@portent/project';
import { ReadingCursor } from './reading-cursor.ts';

/** Fills in a stream's calculated fields, in frames of its own layout. */
export class Calculator {
  readonly cursor: ReadingCursor;
  readonly #formulas: { field: number; evaluate: () => Value }[];

  /** Fields that `wanted` leaves out keep the values that they have. */
  constructor(
    stream: Stream,
    attributesOf: (entityId: string) => Attributes,
    wanted: (fieldId: string) => boolean = () => true,
  ) {
    this.cursor = new ReadingCursor(stream, attributesOf);
    this.#formulas = stream.calculated.flatMap((formula, index) => {
      const field = stream.measured.length + index;
      return wanted(stream.fields[field].id) ? [{ field, evaluate: this.cursor.bind(formula) }] : [];
    });
  }

  /** For the reading that the cursor has been moved to, which it then remembers. */
  fill(frame: Frame, row: number): void {
    for (const { field, evaluate } of this.#formulas) {
      const value = evaluate();
      frame.values[row * frame.layout.length + field] =
        typeof value === 'string' ? textIndex(frame.texts, value) : value;
    }
    this.cursor.remember();
  }
}

/** A formula's text is one that the frame has already or one of a few constants, so the frame hardly grows. */
function textIndex(texts: string[], text: string): number {
  const index = texts.lastIndexOf(text);
  return index >= 0 ? index : texts.push(text) - 1;
}
