import type { StateReader, StateWriter } from './state.ts';
import { TUNING } from './tuning.ts';

/** Past this, old rows fade. It also keeps one row's weight above single precision. */
const MAX_REMEMBERED_ROWS = 2 ** 20;
const f32 = Math.fround;

/**
 * The normal range of one series.
 *
 * The series is cut into excursions: stretches on one side of its mean. An excursion is learned only once it has come
 * back without being flagged. A drift never comes back, so however slowly it creeps, it does not widen the band.
 *
 * State is rounded to single precision as it changes, so saving it in that form loses nothing.
 */
export class Band {
  mean = 0;
  /** How far the band reaches under and over the mean. */
  below = 0;
  above = 0;
  /** Length of the excursion under way. */
  excursionRows = 0;

  private rows = 0;
  private variance = 0;
  private lowest = 0;
  private highest = 0;
  private looks = 0;
  private excursionSum = 0;
  private excursionSquares = 0;
  private excursionPeak = 0;
  private excursionFlagged = false;

  private widthLooks = -1;
  private widthDeviations = 0;
  private widthMargin = 0;

  /** `bands` is how many share the entity's allowance of false alarms. */
  constructor(private readonly bands: number) {}

  get deviation(): number {
    return Math.sqrt(this.variance);
  }

  /** Learns a whole series at once. NaN is skipped. */
  fit(series: Float64Array): void {
    for (const value of series)
      if (!Number.isNaN(value)) this.merge(1, value - this.mean, (value - this.mean) ** 2, value);
    for (const value of series) if (!Number.isNaN(value)) this.countLook(value - this.mean);
    this.resize();
  }

  /** Learns a value that is known to be normal. */
  trust(value: number): void {
    const offset = value - this.mean;
    this.countLook(offset);
    this.merge(1, offset, offset * offset, value);
    this.resize();
  }

  /** Distance from the mean as a multiple of the band's reach on that side, which is taken to be at least `floor`. */
  ratio(value: number, floor: number): number {
    const offset = value - this.mean;
    return offset > 0 ? offset / Math.max(this.above, floor) : -offset / Math.max(this.below, floor);
  }

  /** Follows a value that has been judged, and learns the excursion that it ends, if any. */
  follow(value: number, flagged: boolean): void {
    let offset = value - this.mean;
    if (offset * this.excursionPeak <= 0) {
      if (this.excursionRows > 0 && !this.excursionFlagged) {
        if (this.isLook()) this.looks++;
        this.merge(this.excursionRows, this.excursionSum, this.excursionSquares, this.mean + this.excursionPeak);
        this.resize();
        offset = value - this.mean;
      }
      this.excursionRows = this.excursionSum = this.excursionSquares = this.excursionPeak = 0;
      this.excursionFlagged = false;
    }
    if (flagged || this.excursionRows === MAX_REMEMBERED_ROWS) this.excursionFlagged = true;
    if (this.excursionRows < MAX_REMEMBERED_ROWS) this.excursionRows++;
    this.excursionSum = f32(this.excursionSum + offset);
    this.excursionSquares = f32(this.excursionSquares + offset * offset);
    if (Math.abs(offset) > Math.abs(this.excursionPeak)) this.excursionPeak = f32(offset);
  }

  write(state: StateWriter): void {
    state.count(this.rows);
    state.count(this.looks);
    state.count(this.excursionRows * 2 + Number(this.excursionFlagged));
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
    this.excursionFlagged = (excursion & 1) === 1;
    this.mean = state.float32();
    this.variance = state.float32();
    this.lowest = state.float32();
    this.highest = state.float32();
    this.excursionSum = state.float32();
    this.excursionSquares = state.float32();
    this.excursionPeak = state.float32();
    this.resize();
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

  /**
   * By Rice's formula, one excursion in exp(t²/2) of a Gaussian series passes t deviations. With the deviation itself
   * estimated from ν looks, that becomes one in (1 + t²/ν)^(ν/2). Solving for t gives a band that is wide while the
   * series has shown little of itself, and tightens as it shows more.
   */
  private resize(): void {
    if (this.widthLooks !== this.looks) {
      const looks = this.looks + TUNING.priorLooks;
      const logOdds = Math.log(looks * TUNING.quietHistories * this.bands);
      this.widthDeviations = Math.sqrt((looks + 1) * Math.expm1((2 * logOdds) / looks));
      this.widthMargin = TUNING.extremeMargin * Math.sqrt(logOdds / Math.log(looks * TUNING.quietHistories));
      this.widthLooks = this.looks;
    }
    const reach = this.widthDeviations * this.deviation;
    this.below = Math.max(reach, (this.mean - this.lowest) * this.widthMargin);
    this.above = Math.max(reach, (this.highest - this.mean) * this.widthMargin);
  }
}
