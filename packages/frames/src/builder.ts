import type { Frame, Layout } from './frame.ts';

const MAX_READINGS = 2000;
/** Well under the 1 MB that a Kafka broker takes by default. */
const MAX_BYTES = 400_000;
const FIRST_CAPACITY = 16;

interface Stamp {
  entityId: string;
  timeMs: number;
  sentMs: number;
  clockMs: number;
  identity: number;
  flags: number;
}

/** Collects readings into frames of bounded size. */
export class FrameBuilder {
  readonly #finished: Frame[] = [];
  #stamps: Stamp[] = [];
  #values = new Float64Array(0);
  #texts: string[] = [];
  #raw = new Map<number, number>();
  #bytes = 0;

  constructor(
    readonly stream: string,
    readonly layout: Layout,
  ) {}

  /** `values` has one entry for each field; `raw` holds, by field, what the range check replaced. */
  add(reading: Stamp, values: readonly (number | string)[], raw?: ReadonlyMap<number, number>): void {
    const width = this.layout.length;
    const base = this.#stamps.length * width;
    if (base + width > this.#values.length) {
      const grown = new Float64Array(Math.max(FIRST_CAPACITY * width, base * 4));
      grown.set(this.#values);
      this.#values = grown;
    }
    for (let field = 0; field < width; field++) {
      const value = values[field];
      if (typeof value === 'string') this.#bytes += 6 * value.length;
      this.#values[base + field] = typeof value === 'string' ? this.#texts.push(value) - 1 : value;
    }
    if (raw) for (const [field, sent] of raw) this.#raw.set(base + field, sent);
    this.#stamps.push(reading);
    this.#bytes += 8 * (width + 5) + 6 * reading.entityId.length + 32 * (raw?.size ?? 0);
    if (this.#stamps.length >= MAX_READINGS || this.#bytes >= MAX_BYTES) this.#finishFrame();
  }

  finish(): Frame[] {
    if (this.#stamps.length > 0) this.#finishFrame();
    return this.#finished.splice(0);
  }

  #finishFrame(): void {
    const count = this.#stamps.length;
    const column = (read: (stamp: Stamp) => number) => new Float64Array(this.#stamps.map(read));
    this.#finished.push({
      kind: 'frame',
      stream: this.stream,
      sequence: 0,
      layout: this.layout,
      entityIds: this.#stamps.map((stamp) => stamp.entityId),
      times: column((stamp) => stamp.timeMs),
      sentTimes: column((stamp) => stamp.sentMs),
      clocks: column((stamp) => stamp.clockMs),
      identities: column((stamp) => stamp.identity),
      flags: new Uint8Array(this.#stamps.map((stamp) => stamp.flags)),
      values: this.#values.subarray(0, count * this.layout.length),
      texts: this.#texts,
      raw: this.#raw,
    });
    this.#stamps = [];
    this.#values = new Float64Array(0);
    this.#texts = [];
    this.#raw = new Map();
    this.#bytes = 0;
  }
}
