import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';
import { meanOf } from './series.ts';

/** Beyond this many rows, old rows lose weight. The bound also keeps one row's weight above single precision. */
const MAX_REMEMBERED_ROWS = 2 ** 20;
/** With fewer looks than this, the peaks say nothing about the tail. */
const MIN_TAIL_LOOKS = 5;
/** The least scale of a tail, in deviations. */
const LEAST_TAIL = 0.25;
/** The mean peak of a Gaussian series' looks, in deviations. */
const GAUSSIAN_PEAK = 1.55;
/** The variance forgets at half the mean's rate, and takes a value as at most four deviations out. */
const VARIANCE_RATE = 0.5;
const MAX_FORGETTING_POWER = 16;
const f32 = Math.fround;

/**
 * The normal range of one series.
 *
 * The series is cut into excursions: stretches on one side of its mean. An excursion is learned only once it has come
 * back, and then without its flagged rows. A drift never comes back, so only `forget`, which takes weeks, can follow it.
 *
 * State is rounded to single precision as it changes, so saving it in that form loses nothing.
 */
export class Band {
  rows = 0;
  /** Excursions that went far enough to show something of the series' spread. */
  looks = 0;
  mean = 0;
  variance = 0;
  /** How far the band reaches under and over the mean. Set by `resize`. */
  below = 0;
  above = 0;
  /** Unflagged rows of the excursion under way. */
  excursionRows = 0;

  private lowest = 0;
  private highest = 0;
  /** How far under and over the mean a look usually goes; 0 before the first. */
  private lowPeak = 0;
  private highPeak = 0;
  private excursionSum = 0;
  private excursionSquares = 0;
  private excursionPeak = 0;
  private excursionIsFault = false;

  private sizedLooks = -1;
  private sizedDeviations = 0;
  private sizedMargin = 0;
  private sizedTails = 0;
  private sizedLogLooks = 0;

  /** `channels` is how many the entity has: they share its allowance of false alarms. */
  constructor(private readonly channels: number) {}

  get deviation(): number {
    return Math.sqrt(this.variance);
  }

  /** Learns a whole series at once. */
  fit(series: Float64Array): void {
    const rows = series.length;
    if (rows === 0) return;
    const mean = meanOf(series);
    let squares = 0;
    let lowest = series[0];
    let highest = series[0];
    for (let row = 0; row < rows; row++) {
      squares += (series[row] - mean) ** 2;
      if (series[row] < lowest) lowest = series[row];
      if (series[row] > highest) highest = series[row];
    }
    this.rows = rows;
    this.mean = f32(mean);
    this.variance = f32(squares / rows);
    this.lowest = f32(lowest);
    this.highest = f32(highest);
    for (let row = 0; row < rows; row++) this.countLook(series[row] - this.mean);
  }

  /** Learns a value that is known to be normal. */
  trust(value: number): void {
    const offset = value - this.mean;
    this.countLook(offset);
    this.merge(1, offset, offset * offset, value);
  }

  /** Distance from the mean as a multiple of the band's reach on that side, widened, and no less than `floor`. */
  ratio(value: number, widening: number, floor: number): number {
    const offset = value - this.mean;
    return Math.abs(offset) / Math.max((offset > 0 ? this.above : this.below) * widening, floor);
  }

  /** How far from the mean a normal value has been, on the side that `value` is on. */
  farthest(value: number): number {
    return value > this.mean ? this.highest - this.mean : this.mean - this.lowest;
  }

  /** Follows a value that was evaluated to be `ratio` out. True when it ended an excursion that has now been learned. */
  follow(value: number, ratio: number): boolean {
    const learned = (value - this.mean) * this.excursionPeak <= 0 && this.closeExcursion();
    const offset = value - this.mean;
    if (ratio > TUNING.mildRatio) this.excursionIsFault = true;
    else if (ratio <= 1 && this.excursionRows < MAX_REMEMBERED_ROWS) {
      this.excursionRows++;
      this.excursionSum = f32(this.excursionSum + offset);
      this.excursionSquares = f32(this.excursionSquares + offset * offset);
    }
    if (Math.abs(offset) > Math.abs(this.excursionPeak)) this.excursionPeak = f32(offset);
    return learned;
  }

  /** Keeps the excursion under way from being learned. */
  spoilExcursion(): void {
    this.excursionIsFault = true;
  }

  /** Gives `value` this share of the band's weight, and lets the records sink towards the usual peaks. */
  forget(share: number, value: number, withVariance: boolean): void {
    const { mean, variance } = this;
    const shift = share * (value - mean);
    const power = Math.min((value - mean) ** 2, MAX_FORGETTING_POWER * variance);
    if (withVariance) this.variance = f32(variance + VARIANCE_RATE * share * (power - variance));
    this.mean = f32(mean + shift);
    this.lowest = f32(Math.min(this.mean, this.lowest + share * (mean - this.lowPeak - this.lowest)));
    this.highest = f32(Math.max(this.mean, this.highest + share * (mean + this.highPeak - this.highest)));
    this.excursionSquares = f32(this.excursionSquares + shift * (this.excursionRows * shift - 2 * this.excursionSum));
    this.excursionSum = f32(this.excursionSum - this.excursionRows * shift);
  }

  /** Extends the records to a value that a person has called normal. The variance stays. */
  cover(value: number): void {
    this.lowest = f32(Math.min(this.lowest, value));
    this.highest = f32(Math.max(this.highest, value));
  }

  /** Moves the band to a new normal level. The old level stays within it. */
  moveTo(mean: number): void {
    this.cover(mean + (mean > this.mean ? this.highest : this.lowest) - this.mean);
    this.mean = f32(mean);
    this.endExcursion();
  }

  /**
   * By Rice's formula, one excursion in exp(t²/2) of a Gaussian series passes t deviations. With the deviation itself
   * estimated from ν looks, that becomes one in (1 + t²/ν)^(ν/2). Solving for t gives a band that is wide while the
   * series has shown little of itself, and tightens as it shows more.
   *
   * The odds rise with the square of the channels: each adds both another test and another chance that some channel
   * is far from Gaussian.
   *
   * A series that swings between steady limits, as a daily cycle does, has thinner tails than a Gaussian. If its peaks
   * have an exponential tail, the record of n lies ln n scales beyond the usual peak. That gives the scale, and so a
   * second estimate of the reach. The band takes the tighter estimate.
   */
  resize(independentLooks: number): void {
    if (this.sizedLooks !== independentLooks) this.size(independentLooks);
    const { deviation, mean, sizedTails, sizedMargin } = this;
    const under = mean - this.lowest;
    const over = this.highest - mean;
    let below = this.sizedDeviations * deviation;
    let above = below;
    if (sizedTails > 0) {
      const least = LEAST_TAIL * deviation;
      if (this.lowPeak > 0)
        below = Math.min(below, under + sizedTails * (least + Math.max(0, under - this.lowPeak) / this.sizedLogLooks));
      if (this.highPeak > 0)
        above = Math.min(above, over + sizedTails * (least + Math.max(0, over - this.highPeak) / this.sizedLogLooks));
    }
    this.below = Math.max(below, under * sizedMargin);
    this.above = Math.max(above, over * sizedMargin);
  }

  write(state: StateWriter): void {
    state.count(this.rows);
    state.count(this.looks);
    state.count(this.excursionRows * 2 + Number(this.excursionIsFault));
    state.float32(this.mean);
    state.float32(this.variance);
    state.float32(this.lowest);
    state.float32(this.highest);
    state.float32(this.excursionSum);
    state.float32(this.excursionSquares);
    state.float32(this.excursionPeak);
    state.float32(this.lowPeak);
    state.float32(this.highPeak);
  }

  read(state: StateReader): void {
    this.rows = state.count();
    this.looks = state.count();
    const excursion = state.count();
    this.excursionRows = excursion >>> 1;
    this.excursionIsFault = (excursion & 1) === 1;
    this.mean = state.float32();
    this.variance = state.float32();
    this.lowest = state.float32();
    this.highest = state.float32();
    this.excursionSum = state.float32();
    this.excursionSquares = state.float32();
    this.excursionPeak = state.float32();
    this.lowPeak = state.isVersion4 ? this.assumedPeak(this.mean - this.lowest) : state.float32();
    this.highPeak = state.isVersion4 ? this.assumedPeak(this.highest - this.mean) : state.float32();
  }

  private assumedPeak(record: number): number {
    return f32(Math.min(record, GAUSSIAN_PEAK * this.deviation));
  }

  private size(independentLooks: number): void {
    const looks = independentLooks + TUNING.priorLooks;
    const logOddsAlone = Math.log(looks * TUNING.quietHistories);
    const logOdds = logOddsAlone + 2 * Math.log(this.channels);
    this.sizedDeviations = Math.sqrt((looks + 1) * Math.expm1((2 * logOdds) / looks));
    this.sizedMargin = (1 + TUNING.extremeMargin) * Math.sqrt(logOdds / logOddsAlone);
    const spare = independentLooks - MIN_TAIL_LOOKS;
    this.sizedTails = spare > 0 ? ((logOdds - Math.log(looks)) * independentLooks) / spare : 0;
    this.sizedLogLooks = Math.log(independentLooks / 2);
    this.sizedLooks = independentLooks;
  }

  /** Learns the excursion that has just ended, unless it was a fault. True if it did. */
  private closeExcursion(): boolean {
    const isLearned = !this.excursionIsFault && (this.excursionRows > 0 || this.excursionPeak !== 0);
    if (isLearned) {
      this.noteLook();
      this.merge(this.excursionRows, this.excursionSum, this.excursionSquares, this.mean + this.excursionPeak);
    }
    this.endExcursion();
    return isLearned;
  }

  private endExcursion(): void {
    this.excursionRows = 0;
    this.excursionSum = 0;
    this.excursionSquares = 0;
    this.excursionPeak = 0;
    this.excursionIsFault = false;
  }

  /** Counts the excursion that has just ended, if it went far enough. */
  private noteLook(): void {
    const peak = this.excursionPeak;
    if (peak * peak <= this.variance * TUNING.lookDeviations ** 2) return;
    // About half of the looks are on each side.
    const weight = 2 / (++this.looks + 1);
    if (peak > 0) this.highPeak = f32(this.highPeak ? this.highPeak + weight * (peak - this.highPeak) : peak);
    else this.lowPeak = f32(this.lowPeak ? this.lowPeak + weight * (-peak - this.lowPeak) : -peak);
  }

  private countLook(offset: number): void {
    if (offset * this.excursionPeak <= 0) {
      this.noteLook();
      this.excursionPeak = 0;
    }
    if (Math.abs(offset) > Math.abs(this.excursionPeak)) this.excursionPeak = f32(offset);
  }

  /** Adds rows, given the sum and the sum of squares of their offsets from the mean, and their farthest value. */
  private merge(rows: number, sum: number, squares: number, extreme: number): void {
    if (this.rows === 0 || extreme < this.lowest) this.lowest = f32(extreme);
    if (this.rows === 0 || extreme > this.highest) this.highest = f32(extreme);
    const total = this.rows + rows;
    const shift = sum / total;
    this.variance = f32(Math.max(0, (this.variance * this.rows + squares) / total - shift * shift));
    this.mean = f32(this.mean + shift);
    this.rows = Math.min(total, MAX_REMEMBERED_ROWS);
    this.looks = Math.min(this.looks, MAX_REMEMBERED_ROWS);
  }
}
