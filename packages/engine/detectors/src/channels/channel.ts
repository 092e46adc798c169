import { median, presentValues } from '../signals/series.ts';
import { blankSettling } from '../signals/settling.ts';
import { type Limits, Signal } from '../signals/signal.ts';
import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';
import { FULL_SCALES, isCounter, isReset } from './counters.ts';
import { Cycles, hasTwoLevels } from './cycles.ts';
import { blankLargeEvents } from './large-events.ts';
import { Repeats } from './repeats.ts';

/** Values that a channel must have shown before it is evaluated. One that was absent while learning gets more. */
const MIN_LEARNED_VALUES = 8;
const LATE_LEARNED_VALUES = 100;
/** A counter that falls this often is no counter. Each rise makes up for a hundredth of a fall. */
const MAX_FALLS = 2.5;
const FALLS_FOR_A_RISE = 0.01;
/** Keeps squares within single precision. */
const MAX_SCALED = 1e12;
/** A row that comes this many usual intervals after the last follows a gap. */
const GAP_INTERVALS = 3;
/** A value must move by more than one step of its resolution to count. */
const RESOLUTION_STEPS = 1.5;
/** A channel that has only ever been zero has no scale for a change, so it can only just be flagged. */
const MAX_UNSCALED_RATIO = 1.25;
/** Any other constant channel may move by this part of its level. */
const CONSTANT_TOLERANCE = 0.01;
/** The least that any band reaches, well above the rounding of single precision. */
const MIN_FLOOR = 1e-5;

/** One sensor or feature: turns its readings into a well-scaled series, and evaluates that. */
export class Channel {
  signal: Signal;
  readonly repeats = new Repeats();
  cycles: Cycles | undefined;
  /** A total that only rises, such as an energy meter. Its rise per row is what is evaluated. */
  isCounter = false;
  readonly limits: Limits = {
    floor: MIN_FLOOR,
    averageFloor: MIN_FLOOR,
    maxRatio: Number.POSITIVE_INFINITY,
    habitRows: 0,
    hasRestarts: false,
  };
  /** The last row's value on the signal's scale; NaN when it was missing. */
  scaled = Number.NaN;
  /** How far out the last reading was: over 1 is anomalous. 0 while learning, or when it was missing. */
  ratio = 0;
  /** `ratio` is the highest of these. */
  signalRatio = 0;
  stuckRatio = 0;
  cycleRatio = 0;
  /** Values still to be learned by a channel that was absent while the others learned. */
  private valuesToLearn = 0;

  /** One step of the signal's scale, in the sensor's own unit. */
  unit = 1;
  private origin = 0;
  private last = Number.NaN;
  /** Usual intervals since `last`. */
  private waited = 0;
  /** The smallest change seen, on the signal's scale; 0 before any. */
  private resolution = 0;
  private falls = 0;

  constructor(private readonly channels: number) {
    this.signal = new Signal(channels);
  }

  /** Learns from the first rows, and returns them on the signal's scale. `intervals` is the time before each row. */
  fit(readings: Float64Array, intervals: Float64Array): Float64Array {
    const present = presentValues(readings);
    if (present.length < MIN_LEARNED_VALUES) {
      this.valuesToLearn = LATE_LEARNED_VALUES;
      return readings.map(() => Number.NaN);
    }
    this.isCounter = isCounter(present);
    const series = new Float64Array(readings.length);
    for (let row = 0; row < series.length; row++) series[row] = this.advance(readings[row], intervals[row], true);
    this.origin = median(series) || 0;
    const { habitRows, hasRestarts } = this.limits;
    if (hasRestarts) {
      const starts = [...intervals.keys()].filter((row) => row === 0 || intervals[row] > GAP_INTERVALS);
      blankSettling(series, this.origin, starts, habitRows);
    }
    // The phases of a cycle stay in the bands.
    const events = blankLargeEvents(series, this.origin, hasTwoLevels(series) ? 0 : habitRows);
    let reach = 0;
    for (let row = 0; row < series.length; row++) reach = Math.max(reach, Math.abs(series[row] - this.origin) || 0);
    this.unit = Math.fround(reach || Math.abs(this.origin)) || 1;
    this.resolution = reach > 0 ? Math.fround(this.resolution / this.unit) : 0;
    for (let row = 0; row < series.length; row++) series[row] = this.scale(series[row]);
    this.signal.fit(series);
    for (const { rows, peak } of events) this.signal.habits.learn(rows, this.scale(this.origin + peak));
    this.cycles = Cycles.find(series, intervals, this.channels);
    return series;
  }

  /** Takes the next reading, and sets `ratio`. */
  observe(reading: number, intervals: number, learning: boolean): void {
    const afterGap = this.waited + intervals > GAP_INTERVALS;
    if (this.falls > MAX_FALLS) this.restartAsGauge();
    const trusted = learning || this.valuesToLearn > 0;
    if (this.valuesToLearn === LATE_LEARNED_VALUES && !Number.isNaN(reading)) {
      this.origin = reading;
      this.unit = Math.fround(Math.abs(reading)) || 1;
    }
    const value = this.advance(reading, intervals, trusted);
    this.scaled = this.scale(value);
    this.ratio = this.signalRatio = this.stuckRatio = this.cycleRatio = 0;
    this.cycles?.observe(this.scaled, intervals, trusted);
    if (Number.isNaN(value)) return;
    this.setLimits();
    if (trusted) {
      if (this.valuesToLearn > 0) this.valuesToLearn--;
      this.signal.trust(this.scaled, afterGap);
      return;
    }
    // An open valve rests at full scale, and an idle machine at zero. Only a sensor that never repeats is stuck at zero.
    const resting =
      reading === 0 ? this.repeats.changingShare < 0.99 : reading === FULL_SCALES[0] || reading === FULL_SCALES[1];
    if (!resting) this.stuckRatio = this.repeats.ratio();
    this.cycleRatio = this.cycles?.ratio ?? 0;
    this.signal.value = this.scaled;
    this.signal.evaluate(this.limits, afterGap, this.stuckRatio > 1);
    this.signalRatio = this.signal.ratio;
    this.ratio = Math.max(this.stuckRatio, this.cycleRatio, this.signalRatio);
  }

  /** Gives the reading that was just evaluated this share of the weight of all that is learned. */
  forget(share: number): void {
    if (Number.isNaN(this.scaled) || this.valuesToLearn > 0 || this.stuckRatio > 1) return;
    this.signal.forget(share, TUNING.seasonSpeed);
    this.cycles?.forget(share);
  }

  /** Takes readings that were evaluated earlier as normal, and returns them on the signal's scale. */
  accept(readings: Float64Array, isOngoing: boolean): Float64Array {
    const rise = (row: number) => (readings[row] >= readings[row - 1] ? readings[row] - readings[row - 1] : Number.NaN);
    const series = readings.map((reading, row) => this.scale(this.isCounter ? rise(row) : reading));
    this.signal.accept(series, isOngoing);
    if (isOngoing) this.repeats.accept();
    if (isOngoing && this.cycles && this.cycles.ratio > 1) this.cycles = this.cycles.emptied();
    return series;
  }

  get isLearned(): boolean {
    return this.valuesToLearn === 0;
  }

  /** Whether it has learned enough, and its averages are current. A few missing values do not end a lasting change. */
  get hasCurrentAverages(): boolean {
    return this.valuesToLearn === 0 && this.waited <= GAP_INTERVALS;
  }

  /** The last reading that was not missing. */
  get reading(): number {
    return this.last;
  }

  /** A value on the signal's scale, in the sensor's own unit. */
  unscale(scaled: number): number {
    return this.origin + scaled * this.unit;
  }

  write(state: StateWriter): void {
    state.count(this.valuesToLearn * 2 + Number(this.isCounter));
    state.float64(this.last);
    state.float64(this.origin);
    state.float32(this.unit);
    state.float32(this.waited);
    state.float32(this.resolution);
    this.repeats.write(state);
    this.signal.write(state);
    state.flags(this.cycles !== undefined);
    this.cycles?.write(state);
    if (this.isCounter) state.float32(this.falls);
  }

  /** Leaves nothing of what the channel held before. */
  read(state: StateReader): void {
    this.scaled = Number.NaN;
    this.ratio = this.signalRatio = this.stuckRatio = this.cycleRatio = 0;
    this.limits.floor = this.limits.averageFloor = MIN_FLOOR;
    this.limits.maxRatio = Number.POSITIVE_INFINITY;
    const packed = state.count();
    this.valuesToLearn = packed >>> 1;
    this.isCounter = (packed & 1) === 1;
    this.last = state.float64();
    this.origin = state.float64();
    this.unit = state.float32();
    this.waited = state.float32();
    this.resolution = state.float32();
    this.repeats.read(state);
    this.signal.read(state);
    this.cycles = !state.isVersion4 && state.flags()[0] ? Cycles.read(state, this.channels) : undefined;
    this.falls = !state.isVersion4 && this.isCounter ? state.float32() : 0;
  }

  /** The learning period showed only a ramp. The channel now learns its readings themselves. */
  private restartAsGauge(): void {
    this.isCounter = false;
    this.falls = this.resolution = 0;
    this.signal = new Signal(this.channels);
    this.cycles = undefined;
    this.valuesToLearn = LATE_LEARNED_VALUES;
  }

  private setLimits(): void {
    const { limits, origin, unit, resolution } = this;
    const { deviation } = this.signal.values;
    const tolerance = deviation === 0 ? (CONSTANT_TOLERANCE * Math.abs(origin)) / unit : 0;
    limits.floor = Math.max(MIN_FLOOR, tolerance, RESOLUTION_STEPS * resolution);
    limits.maxRatio = deviation === 0 && origin === 0 ? MAX_UNSCALED_RATIO : Number.POSITIVE_INFINITY;
    // Averaging sees between the steps of a coarse sensor only if noise keeps it flickering between them. A switch
    // has just the one step, so all that can go wrong is that it stays there.
    const isSwitch = (origin === 0 || origin === 1) && resolution * unit === 1;
    if (deviation > resolution / 4) limits.averageFloor = MIN_FLOOR;
    else limits.averageFloor = isSwitch ? 0.75 * resolution : limits.floor;
  }

  private scale(value: number): number {
    return Math.max(-MAX_SCALED, Math.min(MAX_SCALED, (value - this.origin) / this.unit));
  }

  /** Notes a reading, and returns the value to evaluate: the reading itself, or a counter's rise. */
  private advance(reading: number, intervals: number, trusted: boolean): number {
    const waited = this.waited + intervals;
    if (Number.isNaN(reading)) {
      this.waited = Math.fround(waited);
      return reading;
    }
    const last = this.last;
    this.last = reading;
    this.waited = 0;
    if (Number.isNaN(last)) return this.isCounter ? Number.NaN : reading;

    this.repeats.follow(reading !== last, trusted);
    const change = Math.abs(reading - last) / this.unit;
    if (change > 0 && (this.resolution === 0 || change < this.resolution)) {
      // A first change says little about resolution: the digits that the readings carry say more.
      const step = this.resolution === 0 && !trusted ? lastDigit(reading, last) / this.unit : change;
      this.resolution = Math.fround(Math.min(MAX_SCALED, change, step));
    }
    if (!this.isCounter) return reading;
    if (reading > last) this.falls = Math.fround(Math.max(0, this.falls - FALLS_FOR_A_RISE));
    else if (reading < last && !isReset(last, reading)) this.falls = Math.fround(this.falls + 1);
    // Across a gap in the rows, the machine may have been off or in another mode.
    if (reading < last || intervals > GAP_INTERVALS) return Number.NaN;
    return (reading - last) / (waited > 1.5 ? waited : 1);
  }
}

/** The place value of the last decimal that either number uses, at most 1. */
function lastDigit(a: number, b: number): number {
  for (let decimals = 0; decimals < 9; decimals++) {
    if (Number(a.toFixed(decimals)) === a && Number(b.toFixed(decimals)) === b) return 10 ** -decimals;
  }
  return 1e-9;
}
