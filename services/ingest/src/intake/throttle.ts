/** Over the limit, input may be this share of what is processed, so that the backlog shrinks and yet no sender starves. */
const SHARE_WHILE_BEHIND = 0.5;

/** Bounds how many readings of a stream are in the log and not yet processed. Counts are totals since the first reading. */
export class Throttle {
  #room: number;
  #processed = 0;
  #wasBehind = false;

  constructor(readonly maxBacklog: number) {
    this.#room = maxBacklog;
  }

  get isFull(): boolean {
    return this.#room <= 0;
  }

  took(readings: number): void {
    this.#room -= readings;
  }

  /** False while the backlog cannot be near the limit, so that nobody need be asked. */
  wantsNews(logged: number): boolean {
    return this.#room < this.maxBacklog / 2 || logged - this.#processed > this.maxBacklog / 2;
  }

  /** `takers` is how many replicas take input. */
  observe(logged: number, processed: number, takers: number): void {
    const below = this.maxBacklog - (logged - processed);
    const earned = this.#wasBehind ? Math.max(0, processed - this.#processed) * SHARE_WHILE_BEHIND : 0;
    this.#room = below > 0 ? below : Math.min(this.maxBacklog, (this.#wasBehind ? this.#room : 0) + earned / takers);
    this.#wasBehind = below <= 0;
    this.#processed = processed;
  }
}
