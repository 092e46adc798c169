import { grown } from '@portent/collections';
import type { Frame, Layout } from './frame.ts';

const MAX_READINGS = 2000;
/** Well under the 1 MB that a Kafka broker takes by default. */
const MAX_BYTES = 400_000;
const FIRST_CAPACITY = 16;
const STAMPS = 5;

/** The builder copies a reading, so one object can be reused for all readings. */
export interface Reading {
  entityId: string;
  timeMs: number;
  sentMs: number;
  watermarkMs: number;
  identity: number;
  flags: number;
  /** One value for each field. The value of a text field is an index into `texts`. */
  values: Float64Array;
  texts: string[];
  /** The values that the range check replaced with null, by field. */
  raw: ReadonlyMap<number, number> | undefined;
}

/** Collects readings into frames of bounded size. */
export class FrameBuilder {
  readonly #finished: Frame[] = [];
  #entityIds: string[] = [];
  #stamps: Float64Array = new Float64Array(0);
  #values: Float64Array = new Float64Array(0);
  #texts: string[] = [];
  #raw = new Map<number, number>();
  #bytes = 0;

  constructor(
    readonly stream: string,
    readonly layout: Layout,
  ) {}

  add(reading: Reading): void {
    const { entityId, values, texts, raw } = reading;
    const width = this.layout.length;
    let bytes = 8 * (width + STAMPS) + 6 * entityId.length + 32 * (raw?.size ?? 0);
    for (let index = 0; index < texts.length; index++) bytes += 6 * texts[index].length;
    if (this.#bytes > 0 && this.#bytes + bytes > MAX_BYTES) this.#finishFrame();
    this.#bytes += bytes;
    const row = this.#entityIds.push(entityId) - 1;
    if (row * STAMPS === this.#stamps.length) {
      const capacity = Math.max(FIRST_CAPACITY, 4 * row);
      this.#stamps = grown(this.#stamps, capacity * STAMPS);
      this.#values = grown(this.#values, capacity * width);
    }
    const stamps = this.#stamps;
    stamps[row * STAMPS] = reading.timeMs;
    stamps[row * STAMPS + 1] = reading.sentMs;
    stamps[row * STAMPS + 2] = reading.watermarkMs;
    stamps[row * STAMPS + 3] = reading.identity;
    stamps[row * STAMPS + 4] = reading.flags;
    const base = row * width;
    const into = this.#values;
    for (let field = 0; field < width; field++) into[base + field] = values[field];
    for (let field = 0; field < width && texts.length > 0; field++) {
      if (!this.layout[field].text || Number.isNaN(values[field])) continue;
      into[base + field] = this.#texts.push(texts[values[field]]) - 1;
    }
    if (raw) for (const [field, sent] of raw) this.#raw.set(base + field, sent);
    if (row + 1 >= MAX_READINGS) this.#finishFrame();
  }

  finish(): Frame[] {
    if (this.#entityIds.length > 0) this.#finishFrame();
    return this.#finished.splice(0);
  }

  #finishFrame(): void {
    const count = this.#entityIds.length;
    const column = (stamp: number) => {
      const numbers = new Float64Array(count);
      for (let row = 0; row < count; row++) numbers[row] = this.#stamps[row * STAMPS + stamp];
      return numbers;
    };
    this.#finished.push({
      kind: 'frame',
      stream: this.stream,
      sequence: 0,
      layout: this.layout,
      entityIds: this.#entityIds,
      times: column(0),
      sentTimes: column(1),
      watermarks: column(2),
      identities: column(3),
      flags: new Uint8Array(column(4)),
      values: this.#values.slice(0, count * this.layout.length),
      texts: this.#texts,
      raw: this.#raw,
    });
    this.#entityIds = [];
    this.#texts = [];
    this.#raw = new Map();
    this.#bytes = 0;
  }
}
