import type { StateReader, StateWriter } from './state.ts';
import { TUNING } from './tuning.ts';

/** Beyond this many rows, old rows lose weight. The bound also keeps one row's weight above single precision. */
const MAX_REMEMBERED_ROWS = 2 ** 20;
const f32 = Math.fround;

/**
 * The normal range of one series.
 *
 * The series is cut into excursions: stretches on one side of its mean. An excursion is learned only once it has come
 * back, and then without its flagged rows. A drift never comes back, so it does not widen the band as it creeps.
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
  private excursionSum = 0;
  private excursionSquares = 0;
  private excursionPeak = 0;
  private excursionIsFault = false;

  private sizedLooks = -1;
  private sizedDeviations = 0;
  private sizedMargin = 0;

  /** `channels` is how many the entity has: they share its allowance of false alarms. */
  constructor(private readonly channels: number) {}

  get deviation(): number {
    return Math.sqrt(this.variance);
  }

  /** Learns a whole series at once. */
  fit(series: Float64Array): void {
    const rows = series.length;
    if (rows === 0) return;
    let sum = 0;
    for (let row = 0; row < rows; row++) sum += series[row];
    const mean = sum / rows;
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
    let learned = false;
    if ((value - this.mean) * this.excursionPeak <= 0) {
      if (!this.excursionIsFault && (this.excursionRows > 0 || this.excursionPeak !== 0)) {
        if (this.isLook()) this.looks++;
        this.merge(this.excursionRows, this.excursionSum, this.excursionSquares, this.mean + this.excursionPeak);
        learned = true;
      }
      this.excursionRows = 0;
      this.excursionSum = 0;
      this.excursionSquares = 0;
      this.excursionPeak = 0;
      this.excursionIsFault = false;
    }
    let offset = value - this.mean;
    if (ratio > TUNING.mildRatio) this.excursionIsFault = true;
    else if (ratio > 1) offset /= ratio;
    else if (this.excursionRows < MAX_REMEMBERED_ROWS) {
      this.excursionRows++;
      this.excursionSum = f32(this.excursionSum + offset);
      this.excursionSquares = f32(this.excursionSquares + offset * offset);
    }
    if (Math.abs(offset) > Math.abs(this.excursionPeak)) this.excursionPeak = f32(offset);
    return learned;
  }

  /**
   * By Rice's formula, one excursion in exp(t²/2) of a Gaussian series passes t deviations. With the deviation itself
   * estimated from ν looks, that becomes one in (1 + t²/ν)^(ν/2). Solving for t gives a band that is wide while the
   * series has shown little of itself, and tightens as it shows more.
   *
   * The odds rise with the square of the channels: each adds both another test and another chance that some channel
   * is far from Gaussian.
   */
  resize(independentLooks: number): void {
    if (this.sizedLooks !== independentLooks) {
      const looks = independentLooks + TUNING.priorLooks;
      const logOddsAlone = Math.log(looks * TUNING.quietHistories);
      const logOdds = logOddsAlone + 2 * Math.log(this.channels);
      this.sizedDeviations = Math.sqrt((looks + 1) * Math.expm1((2 * logOdds) / looks));
      this.sizedMargin = (1 + TUNING.extremeMargin) * Math.sqrt(logOdds / logOddsAlone);
      this.sizedLooks = independentLooks;
    }
    const reach = this.sizedDeviations * this.deviation;
    this.below = Math.max(reach, (this.mean - this.lowest) * this.sizedMargin);
    this.above = Math.max(reach, (this.highest - this.mean) * this.sizedMargin);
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
  }

  private isLook(): boolean {
    return this.excursionPeak ** 2 > this.variance * TUNING.lookDeviations ** 2;
  }

  private countLook(offset: number): void {
    if (offset * this.excursionPeak <= 0) {
      if (this.isLook()) this.looks++;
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
