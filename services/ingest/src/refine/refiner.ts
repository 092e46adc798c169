import { type Attributes, ReadingFlag } from '@portent/contracts';
import type { Value } from '@portent/expressions';
import { ReadingCursor } from '@portent/formulas';
import { conform, type Frame, type Layout, layoutOf, selectRows } from '@portent/frames';
import { isGap, type Stream } from '@portent/project';

export interface SeenReadings {
  /** Asked only of readings for which `mayBeRepeat` holds. */
  has(identity: number): boolean;
  add(identity: number, sentMs: number, timeMs: number): void;
}

/** The part of cleaning that needs an entity's past: repeats, gaps and calculated fields. */
export class Refiner {
  /** Entities whose first reading has come. The caller takes them out. */
  readonly newEntities: string[] = [];

  readonly #cursor: ReadingCursor;
  readonly #layout: Layout;
  readonly #calculated: (() => Value)[];
  readonly #newestSent: number;

  constructor(
    readonly stream: Stream,
    attributesOf: (entityId: string) => Attributes,
    saved?: Buffer,
  ) {
    this.#cursor = new ReadingCursor(stream, attributesOf);
    this.#layout = layoutOf(stream.fields);
    this.#calculated = stream.calculated.map((formula) => this.#cursor.bind(formula));
    this.#newestSent = this.#cursor.memory.declare('newest sent', [Number.NaN]);
    if (saved) this.#cursor.memory.restore(saved);
  }

  /** False for nearly every reading, because it is newer than all of its entity before it. */
  mayBeRepeat(frame: Frame, row: number): boolean {
    return frame.sentTimes[row] <= (this.#cursor.memory.tracksOf(frame.entityIds[row])[this.#newestSent][0] as number);
  }

  /** The frame without its repeats, and with gap flags and calculated fields filled in. */
  refine(sent: Frame, seen: SeenReadings): Frame {
    const frame = conform(sent, this.#layout);
    const cursor = this.#cursor;
    const firstCalculated = this.stream.measured.length;
    const kept: number[] = [];
    for (let row = 0; row < frame.times.length; row++) {
      cursor.moveTo(frame, row);
      const newestSent = cursor.tracks[this.#newestSent];
      if (!(frame.sentTimes[row] <= (newestSent[0] as number))) newestSent[0] = frame.sentTimes[row];
      else if (seen.has(frame.identities[row])) continue;
      seen.add(frame.identities[row], frame.sentTimes[row], frame.times[row]);
      kept.push(row);

      if (Number.isNaN(cursor.elapsedMs)) this.newEntities.push(frame.entityIds[row]);
      if (isGap(this.stream, cursor.elapsedMs)) frame.flags[row] |= ReadingFlag.SENSOR_GAP;
      for (let index = 0; index < this.#calculated.length; index++) {
        const value = this.#calculated[index]();
        const cell = row * this.#layout.length + firstCalculated + index;
        frame.values[cell] = typeof value === 'string' ? textIndex(frame.texts, value) : value;
      }
      cursor.remember();
    }
    return selectRows(frame, kept);
  }

  save(): Buffer {
    return this.#cursor.memory.save();
  }
}

/** A formula's text is one that the frame has already or one of a few constants, so the frame hardly grows. */
function textIndex(texts: string[], text: string): number {
  const index = texts.lastIndexOf(text);
  return index >= 0 ? index : texts.push(text) - 1;
}
