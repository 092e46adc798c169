import type { Frame, Layout } from './frame.ts';

const MAX_READINGS = 2000;
/** Well under the 1 MB that a Kafka broker takes by default. */
const MAX_BYTES = 400_000;
const FIRST_CAPACITY = 16;

/** Collects readings into frames of bounded size. */
export class FrameBuilder {
  readonly #finished: Frame[] = [];
  #entityIds: string[] = [];
  #stamps: number[] = [];
  #values = new Float64Array(0);
  #texts: string[] = [];
  #raw = new Map<number, number>();
  #bytes = 0;

  constructor(
    readonly stream: string,
    readonly layout: Layout,
  ) {}

  /** `values` has one entry for each field; `raw` holds, by field, what the range check replaced. */
  add(
    reading: { entityId: string; timeMs: number; identity: number; flags: number },
    values: readonly (number | string)[],
    raw?: ReadonlyMap<number, number>,
  ): void {
    const width = this.layout.length;
    const base = this.#entityIds.length * width;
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
    for (const [field, sent] of raw ?? []) this.#raw.set(base + field, sent);
    this.#entityIds.push(reading.entityId);
    this.#stamps.push(reading.timeMs, reading.identity, reading.flags);
    this.#bytes += 8 * (width + 4) + 6 * reading.entityId.length + 32 * (raw?.size ?? 0);
    if (this.#entityIds.length >= MAX_READINGS || this.#bytes >= MAX_BYTES) this.#finishFrame();
  }

  /** The frames so far. Their `clocks` are left for the caller to set. */
  finish(): Frame[] {
    if (this.#entityIds.length > 0) this.#finishFrame();
    return this.#finished.splice(0);
  }

  #finishFrame(): void {
    const count = this.#entityIds.length;
    const times = new Float64Array(count);
    const identities = new Float64Array(count);
    const flags = new Uint8Array(count);
    for (let row = 0; row < count; row++) {
      times[row] = this.#stamps[3 * row];
      identities[row] = this.#stamps[3 * row + 1];
      flags[row] = this.#stamps[3 * row + 2];
    }
    this.#finished.push({
      kind: 'frame',
      stream: this.stream,
      sequence: 0,
      layout: this.layout,
      entityIds: this.#entityIds,
      times,
      clocks: new Float64Array(count),
      identities,
      flags,
      values: this.#values.subarray(0, count * this.layout.length),
      texts: this.#texts,
      raw: this.#raw,
    });
    this.#entityIds = [];
    this.#stamps = [];
    this.#values = new Float64Array(0);
    this.#texts = [];
    this.#raw = new Map();
    this.#bytes = 0;
  }
}
