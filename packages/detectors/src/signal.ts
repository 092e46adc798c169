import { Band } from './band.ts';
import type { StateReader, StateWriter } from './state.ts';
import { TUNING } from './tuning.ts';

export const BANDS_PER_SIGNAL = 3;
const f32 = Math.fround;

/**
 * One series, watched in three ways: its value, its slow average, which shows small lasting changes, and its step from
 * the fast average, which shows jumps that stay inside a wide normal range.
 */
export class Signal {
  readonly values: Band;
  readonly averages: Band;
  readonly steps: Band;
  /** The last judgement, each as a multiple of its band's reach. */
  valueRatio = 0;
  averageRatio = 0;
  stepRatio = 0;
  fast = 0;
  slow = 0;
  private held = false;

  constructor(bands: number) {
    this.values = new Band(bands);
    this.averages = new Band(bands);
    this.steps = new Band(bands);
  }

  fit(series: Float64Array): void {
    this.values.fit(series);
    const present = series.filter((value) => !Number.isNaN(value));
    // Starting from the first value alone would make the averages look noisier than they are.
    const opening = present.subarray(0, TUNING.slowRows);
    this.slow = f32(opening.reduce((sum, value) => sum + value, 0) / Math.max(1, opening.length));
    this.fast = f32(present[0] ?? 0);
    const averages = new Float64Array(present.length);
    const steps = new Float64Array(present.length);
    present.forEach((value, row) => {
      steps[row] = value - this.fast;
      this.smooth(value, value);
      averages[row] = this.slow;
    });
    this.averages.fit(averages);
    this.steps.fit(steps);
  }

  trust(value: number, afterGap: boolean): void {
    if (afterGap) this.fast = f32(value);
    else this.steps.trust(value - this.fast);
    this.smooth(value, value);
    this.values.trust(value);
    this.averages.trust(this.slow);
  }

  /**
   * How far out the value is: over 1 is anomalous. No band reaches less than its floor, which stands for the sensor's
   * resolution. `suspect` keeps a value that is wrong for another reason from being learned.
   */
  judge(value: number, floor: number, averageFloor: number, afterGap: boolean, suspect: boolean): number {
    const { values, averages, steps } = this;
    if (afterGap) this.fast = f32(value);
    const step = value - this.fast;
    this.valueRatio = values.ratio(value, floor);
    // The averages take a wild value only as far as the band's edge, so that they do not echo it for long.
    const bounded = this.valueRatio > 1 ? values.mean + (value - values.mean) / this.valueRatio : value;
    // The step back from an anomaly is its end, not another one.
    const returning = this.held && Math.abs(value - values.mean) < Math.abs(this.fast - values.mean);
    this.stepRatio = returning ? 0 : steps.ratio(step, floor);
    this.smooth(bounded, bounded);

    // The slow average lags: it counts only while the fast one is still out on the same side.
    const sameSide = (this.fast - averages.mean) * (this.slow - averages.mean) > 0;
    const lasting = sameSide ? averages.ratio(this.fast, averageFloor) / TUNING.releaseRatio : 0;
    this.averageRatio = Math.min(averages.ratio(this.slow, averageFloor), lasting);

    const level = Math.max(this.valueRatio, this.averageRatio);
    const holding = this.held && this.averageRatio > TUNING.releaseRatio;
    this.held = level > 1 || holding;
    const ratio = Math.max(level, this.stepRatio, holding ? 1.001 : 0);

    values.follow(value, suspect || ratio > 1);
    averages.follow(this.slow, suspect || this.held);
    if (!afterGap) steps.follow(step, suspect || returning || ratio > 1);
    return ratio;
  }

  write(state: StateWriter): void {
    state.flags(this.held);
    state.float32(this.fast);
    state.float32(this.slow);
    this.values.write(state);
    this.averages.write(state);
    this.steps.write(state);
  }

  read(state: StateReader): void {
    [this.held] = state.flags();
    this.fast = state.float32();
    this.slow = state.float32();
    this.values.read(state);
    this.averages.read(state);
    this.steps.read(state);
  }

  private smooth(forFast: number, forSlow: number): void {
    this.fast = f32(this.fast + (forFast - this.fast) / TUNING.fastRows);
    this.slow = f32(this.slow + (forSlow - this.slow) / TUNING.slowRows);
  }
}
