import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';

const MIN_LEARNED_ROWS = 64;
/** Beyond this many learning rows, the older ones lose weight. */
const MAX_LEARNED_ROWS = 4096;
const f32 = Math.fround;

/** The average size of a signal's steps from its last few values. It rises when a sensor turns noisy, or a control loop starts to hunt. */
export class Swing {
  current = 0;
  usual = 0;
  private highest = 0;
  private rows = 0;
  /** The average of the last few values, however wild; NaN before the first. */
  centre = Number.NaN;
  /** The peak of the rise above usual that is under way; infinite once that is a fault. */
  private peak = 0;

  /** Learns a whole series at once. */
  fit(series: Float64Array): void {
    // A first pass finds the level to start from.
    const first = new Swing();
    for (const value of series) first.trust(value, false);
    this.current = first.usual;
    for (const value of series) this.trust(value, false);
  }

  /** Learns a value that is known to be normal. */
  trust(value: number, afterGap: boolean): void {
    this.follow(value, afterGap, Number.POSITIVE_INFINITY);
    this.learn();
  }

  /** Takes the next value. One wild step counts as `maxStep`. */
  follow(value: number, afterGap: boolean, maxStep: number): void {
    const step = value - this.centre;
    if (afterGap || Number.isNaN(step)) {
      this.centre = f32(value);
      return;
    }
    this.centre = f32(this.centre + step / TUNING.fastRows);
    this.current = f32(this.current + (Math.min(maxStep, Math.abs(step)) - this.current) / TUNING.slowRows);
  }

  /**
   * How far above usual the swing now is: over 1 is anomalous. A rise sets a record once it has ended, unless a value in
   * it was suspect.
   */
  evaluate({ floor }: { floor: number }, isSuspect: boolean): number {
    if (this.rows < MIN_LEARNED_ROWS) {
      this.learn();
      return 0;
    }
    const { current, usual } = this;
    const reach = Math.max(floor / 2, TUNING.leastSwing * usual, TUNING.swingMargin * (this.highest - usual));
    const ratio = Math.max(0, current - usual) / reach;
    if (current > usual)
      this.peak = isSuspect || ratio > TUNING.mildRatio ? Number.POSITIVE_INFINITY : Math.max(this.peak, current);
    else {
      if (Number.isFinite(this.peak)) this.highest = Math.max(this.highest, this.peak);
      this.peak = 0;
    }
    return usual > 0 ? ratio : 0;
  }

  /** Takes values that were evaluated earlier as normal. */
  accept(series: Float64Array, isOngoing: boolean): void {
    const replay = new Swing();
    replay.current = this.usual;
    for (const value of series) replay.trust(value, false);
    this.highest = Math.max(this.highest, replay.highest, isOngoing ? this.current : 0);
  }

  forget(share: number): void {
    this.usual = f32(this.usual + share * (this.current - this.usual));
    this.highest = f32(this.highest + share * (this.usual - this.highest));
  }

  write(state: StateWriter): void {
    state.count(this.rows);
    for (const value of [this.current, this.usual, this.highest, this.peak, this.centre]) state.float32(value);
  }

  read(state: StateReader): void {
    this.rows = state.count();
    this.current = state.float32();
    this.usual = state.float32();
    this.highest = state.float32();
    this.peak = state.float32();
    this.centre = state.float32();
  }

  private learn(): void {
    this.rows = Math.min(MAX_LEARNED_ROWS, this.rows + 1);
    this.usual = f32(this.usual + (this.current - this.usual) / this.rows);
    this.highest = Math.max(this.highest, this.current);
  }
}
