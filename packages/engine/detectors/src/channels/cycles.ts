import { Band } from '../signals/band.ts';
import { meanOf, presentValues } from '../signals/series.ts';
import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';

const MIN_ROWS = 50;
/** Rows in the middle third between the two levels may be at most this share of those at the rarer level. */
const MAX_BETWEEN = 0.15;
/** A value must pass the middle by this part of the gap to switch the phase. */
const HYSTERESIS = 0.1;
/** So many phases are learned before any is evaluated, so that a daily schedule shows its weekend. */
const MIN_PHASES = 7;
/** The running means cover about this many phases. */
const MEAN_PHASES = 12;
/** A running mean may stray by chance, by this many of its standard errors. */
const CHANCE_DEVIATIONS = 5;
/** Phases whose logarithms have a larger deviation are not a cycle, and are not evaluated. */
const MAX_IRREGULARITY = 0.6;
/** One phase is too long only by this much, as a logarithm, plus this many deviations. */
const LEAST_OVERRUN = 0.25;
const OVERRUN_DEVIATIONS = 5;
/** A phase that contains a gap of over this many intervals has no known length. */
const GAP_INTERVALS = 3;
const f32 = Math.fround;

/** What is unusual in a cycle. Lengths are in rows, and duty is the share of time that is on. */
export interface CycleChange {
  kind: 'on time' | 'off time' | 'duty';
  value: number;
  usual: number;
}

/** A running mean, and its normal range. */
class Trend {
  readonly band: Band;
  value = 0;
  ratio = 0;

  constructor(channels: number) {
    this.band = new Band(channels);
  }

  follow(value: number, trusted: boolean, least: number): void {
    const { band } = this;
    this.value = f32(value);
    const isLearning = trusted || band.rows < MEAN_PHASES;
    this.ratio = isLearning ? 0 : f32(band.ratio(value, 1, least));
    if (isLearning) band.trust(value);
    else band.follow(value, this.ratio);
    band.resize(band.looks);
  }

  write(state: StateWriter): void {
    state.float32(this.value);
    state.float32(this.ratio);
    this.band.write(state);
  }

  read(state: StateReader): void {
    this.value = state.float32();
    this.ratio = state.float32();
    this.band.read(state);
    this.band.resize(this.band.looks);
  }
}

/** A sensor that switches between two levels, as a compressor's power does. Lengths are kept as logarithms. */
export class Cycles {
  /** By phase: off is 0 and on is 1. */
  private readonly lengths: Band[];
  /** The mean lengths of off and on phases, and then their difference, which gives the duty. */
  private readonly trends: Trend[];
  /** -1 before the first row. */
  private phase = -1;
  /** Rows of the phase under way; NaN if it began unseen. */
  private rows = Number.NaN;

  /** How often the phase changed in the rows that it was found in. It is not saved. */
  switches = 0;

  private constructor(
    private readonly low: number,
    private readonly high: number,
    private readonly channels: number,
  ) {
    this.lengths = [new Band(channels), new Band(channels)];
    this.trends = [new Trend(channels), new Trend(channels), new Trend(channels)];
  }

  /** Learns the cycles of a series, if it has two levels. `intervals` is the time before each row. */
  static find(series: Float64Array, intervals: Float64Array, channels: number): Cycles | undefined {
    const levels = twoLevels(presentValues(series).sort());
    if (!levels) return undefined;
    const cycles = new Cycles(f32(levels.low), f32(levels.high), channels);
    for (let row = 0; row < series.length; row++) {
      const { phase } = cycles;
      cycles.observe(series[row], intervals[row], true);
      if (cycles.phase !== phase) cycles.switches++;
    }
    // A coarse sensor that flickers between two steps has phases of about one row.
    return levels.rarerRows >= cycles.switches ? cycles : undefined;
  }

  static read(state: StateReader, channels: number): Cycles {
    const cycles = new Cycles(state.float32(), state.float32(), channels);
    cycles.phase = state.count() - 1;
    cycles.rows = state.float32();
    for (const part of [...cycles.lengths, ...cycles.trends]) part.read(state);
    for (const band of cycles.lengths) band.resize(band.looks);
    return cycles;
  }

  /** The same two levels, with nothing learned of the phases. */
  emptied(): Cycles {
    return new Cycles(this.low, this.high, this.channels);
  }

  observe(value: number, intervals: number, trusted: boolean): void {
    const afterGap = intervals > GAP_INTERVALS;
    this.rows = afterGap ? Number.NaN : f32(this.rows + intervals);
    const position = (value - this.low) / (this.high - this.low) - 0.5;
    const phase = position > HYSTERESIS ? 1 : position < -HYSTERESIS ? 0 : this.phase;
    if (phase === this.phase) return;
    if (this.rows > 0) this.endPhase(trusted);
    this.rows = this.phase < 0 || afterGap ? Number.NaN : 0;
    this.phase = phase;
  }

  /** How far out the cycle is: over 1 is anomalous. */
  get ratio(): number {
    const { lengths, trends } = this;
    if (Math.max(lengths[0].variance, lengths[1].variance) > MAX_IRREGULARITY ** 2) return 0;
    return Math.max(trends[0].ratio, trends[1].ratio, trends[2].ratio, this.overrun);
  }

  /** The change that gives `ratio`. */
  get change(): CycleChange {
    const { trends, phase, ratio } = this;
    const kinds = ['off time', 'on time'] as const;
    if (ratio === this.overrun)
      return { kind: kinds[phase], value: this.rows, usual: Math.exp(this.lengths[phase].mean) };
    // Duty is named only when neither length is out by itself.
    const worst = trends[0].ratio > trends[1].ratio ? 0 : 1;
    const { value, band } = trends[worst].ratio > 1 ? trends[worst] : trends[2];
    if (band === trends[worst].band) return { kind: kinds[worst], value: Math.exp(value), usual: Math.exp(band.mean) };
    return { kind: 'duty', value: 1 / (1 + Math.exp(-value)), usual: 1 / (1 + Math.exp(-band.mean)) };
  }

  forget(share: number): void {
    for (const { band, value, ratio } of this.trends) {
      if (ratio > 1 || band.rows < MEAN_PHASES) continue;
      band.forget(share, value, true);
      band.resize(band.looks);
    }
  }

  write(state: StateWriter): void {
    state.float32(this.low);
    state.float32(this.high);
    state.count(this.phase + 1);
    state.float32(this.rows);
    for (const part of [...this.lengths, ...this.trends]) part.write(state);
  }

  /** How far the phase under way has outlasted the usual. */
  private get overrun(): number {
    const band = this.lengths[this.phase];
    if (!(this.rows > 0) || band.rows < MIN_PHASES) return 0;
    const length = Math.log(this.rows);
    return length > band.mean ? this.lengthRatio(band, length) : 0;
  }

  private lengthRatio(band: Band, length: number): number {
    const oneRow = Math.exp(-band.mean);
    return band.ratio(length, 1, LEAST_OVERRUN + OVERRUN_DEVIATIONS * band.deviation + oneRow);
  }

  private endPhase(trusted: boolean): void {
    const { lengths, trends, phase } = this;
    const [band, trend, length] = [lengths[phase], trends[phase], Math.log(this.rows)];
    const mean = trend.value + (length - trend.value) / Math.min(MEAN_PHASES, band.rows + 1);
    if (trusted || band.rows < MIN_PHASES) band.trust(length);
    else band.follow(length, trend.ratio > 1 ? Number.POSITIVE_INFINITY : this.lengthRatio(band, length));
    band.resize(band.looks);
    // A mean of the first few phases would make the normal range too wide.
    if (band.rows < MEAN_PHASES / 2) trend.value = f32(mean);
    else trend.follow(mean, trusted, leastChange(band.variance, band.rows));
    if (phase === 1 && trends[0].band.rows > 0 && trend.band.rows > 0)
      trends[2].follow(mean - trends[0].value, trusted, leastChange(band.variance + lengths[0].variance, band.rows));
  }
}

/** The least change of a running mean that counts, given the variance of single phases and how many were learned. */
function leastChange(variance: number, phases: number): number {
  const chance = Math.sqrt(variance * (1 / (2 * MEAN_PHASES - 1) + 1 / phases));
  return Math.max(TUNING.leastCycleChange, CHANCE_DEVIATIONS * chance);
}

export function hasTwoLevels(series: Float64Array): boolean {
  return twoLevels(presentValues(series).sort()) !== undefined;
}

/** Splits sorted values around two medians, which a starting surge cannot move. Undefined unless few lie between them. */
function twoLevels(sorted: Float64Array): { low: number; high: number; rarerRows: number } | undefined {
  const rows = sorted.length;
  if (rows < MIN_ROWS) return undefined;
  const countUnder = (limit: number) => {
    let count = 0;
    while (sorted[count] < limit) count++;
    return count;
  };
  let [low, high, split] = [0, 0, countUnder(meanOf(sorted))];
  for (let pass = 0; pass < 5 && split > 0 && split < rows; pass++) {
    [low, high] = [sorted[split >> 1], sorted[(split + rows) >> 1]];
    split = countUnder((low + high) / 2);
  }
  const [third, rarerRows] = [(high - low) / 3, Math.min(split, rows - split)];
  const between = countUnder(high - third) - countUnder(low + third);
  const isClear = third > 0 && rarerRows >= Math.max(5, rows / 100) && between <= MAX_BETWEEN * rarerRows;
  return isClear ? { low, high, rarerRows } : undefined;
}
