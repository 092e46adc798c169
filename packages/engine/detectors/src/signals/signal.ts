import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';
import { Band } from './band.ts';
import { Habits } from './habits.ts';
import { coarse, LevelSizing } from './level-sizing.ts';
import { Onset } from './onset.ts';
import { meanOf, presentValues } from './series.ts';
import { Settling } from './settling.ts';
import { Swing } from './swing.ts';

const MIN_LEARNED_STEPS = 8;
/** Within these parts of the band's reach, an event is over and a signal has settled. */
const EVENT_END = 0.5;
const SETTLED = 0.25;
/** Up to this ratio, an alert has the lowest severity. */
const SLIGHT_RATIO = 1.3;
/** An average that is this many of its deviations from normal has changed, when a person accepts the change. */
const CHANGED_DEVIATIONS = 2.5;
/** The ratio of a signal that is only held flagged. */
const BARELY_OUT = 1.001;
/** Caps a step at three deviations, squared, so that one outlier does not count as raised noise. */
const MAX_STEP_POWER = 9;
const f32 = Math.fround;

/** What a signal must know of its source. */
export interface Limits {
  /** The least reach of the bands of single values, and of the average. The source's resolution sets them. */
  floor: number;
  averageFloor: number;
  /** The highest ratio that the signal can report. */
  maxRatio: number;
  /** The most rows that a recurring event may last. */
  habitRows: number;
  /** Whether a gap in the rows means that the machine was off, or in another mode. */
  hasRestarts: boolean;
}

/**
 * One series, watched in four ways: its value; its slow average, which shows small lasting changes; its step from the
 * fast average, which shows jumps that stay inside a wide normal range; and its swing, the average size of such steps.
 */
export class Signal {
  readonly values: Band;
  readonly averages: Band;
  readonly steps: Band;
  readonly swing = new Swing();
  readonly habits = new Habits();
  /** How far out the last row was: over 1 is anomalous. */
  ratio = 0;
  /** The same for each way. `levelRatio` covers the first two. */
  levelRatio = 0;
  stepRatio = 0;
  swingRatio = 0;
  /** Whether the last row was part of a habit or of settling. Nothing is learned from it, and no average takes it. */
  isExcused = false;
  /** The last row's value and step. */
  value = 0;
  step = 0;

  fast = 0;
  slow = 0;

  /** Where the slow average has lately been. It stands still while the signal is flagged. */
  private recent = 0;
  /** Recent squared steps as a multiple of normal ones. */
  private unrest = 1;
  private held = false;
  private readonly onset = new Onset();
  private readonly settling = new Settling();
  private readonly sizing = new LevelSizing();

  constructor(channels: number) {
    this.values = new Band(channels);
    this.averages = new Band(channels);
    this.steps = new Band(channels);
  }

  /** Whether the signal covered most of its distance from normal gradually, before it was flagged. */
  get hasCrept(): boolean {
    return Math.abs(this.recent - this.averages.mean) > Math.abs(this.fast - this.recent) / 2;
  }

  /**
   * A series with few looks may be a random walk, whose squared distance from the mean of its first n rows grows as
   * 1 + 3t/n over t further rows. A steady drift outruns this.
   */
  get widening(): number {
    return Math.sqrt(1 + this.sizing.walkRate * this.values.excursionRows);
  }

  /** How far the signal is from normal: by its last value if that is out, and else by its slow average. */
  get offset(): number {
    const { values, value } = this;
    return values.ratio(value, 1, 0) > 1 ? value - values.mean : this.slow - this.averages.mean;
  }

  /** 1 if what is most unusual about the last row is a rise, and -1 if it is a fall. */
  get side(): number {
    return Math.sign(this.levelRatio <= 1 && this.stepRatio > this.levelRatio ? this.step : this.offset);
  }

  /** Learns a whole series at once. NaN is skipped. */
  fit(series: Float64Array): void {
    const present = presentValues(series);
    this.values.fit(present);
    // Starting from the first value alone would make the slow average look noisier than it is.
    this.slow = f32(meanOf(present.subarray(0, TUNING.slowRows)) || 0);
    this.fast = f32(present[0] ?? 0);
    this.recent = this.values.mean;
    const averages = new Float64Array(present.length);
    const steps = new Float64Array(present.length);
    for (let row = 0; row < present.length; row++) {
      steps[row] = present[row] - this.fast;
      this.smooth(present[row]);
      averages[row] = this.slow;
    }
    this.averages.fit(averages);
    this.steps.fit(steps);
    this.swing.fit(present);
    this.habits.pass(present.length);
    this.resize();
  }

  /** Learns a value that is known to be normal. */
  trust(value: number, afterGap: boolean): void {
    if (afterGap) this.fast = f32(value);
    else this.steps.trust(value - this.fast);
    this.swing.trust(value, afterGap);
    this.habits.pass(1);
    this.smooth(value);
    this.values.trust(value);
    this.averages.trust(this.slow);
    this.resize();
  }

  /**
   * Sets `ratio` for the row in `value`. A `suspect` row is wrong for another reason, and is not learned. The parts pass
   * numbers in fields, because V8 allocates for each fraction that it passes to a call which is too large to inline.
   */
  evaluate(limits: Limits, afterGap: boolean, suspect: boolean): void {
    const { values, steps, value } = this;
    const isResumed = afterGap || this.isExcused;
    if (isResumed) this.fast = f32(value);
    this.step = value - this.fast;
    // The step back from an anomaly ends that anomaly, and is not flagged itself.
    const returning = this.held && Math.abs(value - values.mean) < Math.abs(this.fast - values.mean);
    const isStep = !isResumed && !returning;
    const scoresStep = isStep && steps.rows >= MIN_LEARNED_STEPS;
    this.stepRatio = scoresStep
      ? Math.min(limits.maxRatio, steps.ratio(this.step, TUNING.stepWidening, limits.floor))
      : 0;
    if (afterGap && limits.hasRestarts && !this.held) this.settling.start();
    this.excuse(limits);
    if (this.isExcused) return;

    this.evaluateLevel(limits);
    this.evaluateSwing(limits, isResumed, suspect);
    this.ratio = Math.max(this.levelRatio, this.stepRatio, this.swingRatio);
    if (!isResumed) this.followUnrest();
    this.learn(isStep, suspect || this.unrest > TUNING.maxUnrest);
  }

  /**
   * Gives the row that was just evaluated this share of the bands' weight, unless it is part of a fault. A mild change
   * that came gradually, or that is small beside the signal's usual wander, is taken for a season or for running in.
   * A signal that is mostly slow wander, and only just out, learns `seasonSpeed` times as fast.
   */
  forget(share: number, seasonSpeed = 1): void {
    const { levelRatio, averages } = this;
    if (this.isExcused || this.onset.hasJumped) return;
    const isMild = levelRatio <= TUNING.forgettingRatio;
    const isWander = isMild && averages.ratio(this.slow, this.widening, 0) <= TUNING.suddenForgettingRatio;
    const isCreep = this.onset.isGradual && levelRatio <= TUNING.creepForgettingRatio;
    if (this.swingRatio > TUNING.forgettingRatio || (levelRatio > 1 && !isWander && !isCreep)) return;
    // A band that widened as fast as a fault grows would hide it, so further out only the mean follows.
    const isSeason = levelRatio > 1 && levelRatio <= SLIGHT_RATIO && averages.variance > this.values.variance / 2;
    const levelShare = isSeason ? share * seasonSpeed : share;
    this.values.forget(levelShare, this.value, isMild);
    averages.forget(levelShare, this.slow, isMild);
    if (this.stepRatio <= 1) this.steps.forget(share, this.step, true);
    this.swing.forget(share);
    this.resize();
  }

  /**
   * Takes rows that were evaluated earlier as normal. If they reach to the present, and the signal is still changed, its
   * present level becomes the normal one.
   */
  accept(series: Float64Array, isOngoing: boolean): void {
    const { values, averages } = this;
    const present = presentValues(series);
    if (present.length === 0) return;
    const isChanged = this.held || Math.abs(this.slow - averages.mean) > CHANGED_DEVIATIONS * averages.deviation;
    let [fast, slow] = [values.mean, averages.mean];
    if (isOngoing && isChanged) {
      if (this.held) this.slow = f32(meanOf(present.subarray(-TUNING.slowRows)));
      this.fast = this.recent = this.slow;
      this.held = false;
      this.onset.noteJump(0, 0);
      values.moveTo(this.slow);
      averages.moveTo(this.slow);
    }
    for (const value of present) {
      this.steps.cover(value - fast);
      fast += (value - fast) / TUNING.fastRows;
      slow += (value - slow) / TUNING.slowRows;
      values.cover(value);
      averages.cover(slow);
    }
    this.swing.accept(present, isOngoing);
    this.resize();
  }

  write(state: StateWriter): void {
    state.flags(this.held, this.isExcused);
    this.onset.write(state, this.held);
    this.settling.write(state);
    state.float32(this.fast);
    state.float32(this.slow);
    state.float32(this.recent);
    state.float32(this.unrest);
    this.values.write(state);
    this.averages.write(state);
    this.steps.write(state);
    this.habits.write(state);
    this.swing.write(state);
  }

  read(state: StateReader): void {
    [this.held, this.isExcused] = state.flags();
    this.onset.read(state, this.held);
    this.settling.read(state);
    this.ratio = this.levelRatio = this.stepRatio = this.swingRatio = 0;
    this.fast = state.float32();
    this.slow = state.float32();
    this.recent = state.float32();
    this.unrest = state.float32();
    this.values.read(state);
    this.averages.read(state);
    this.steps.read(state);
    this.habits.read(state);
    // A state without a swing learns it from its next rows.
    if (!state.isVersion4) this.swing.read(state);
    this.resize();
  }

  /**
   * The deviation of single values. Noise keeps them crossing their mean during the early part of a very slow drift,
   * so their band learns some of it. The steps and the slow average do not, and together they bound the true figure.
   */
  get scatter(): number {
    return Math.sqrt(Math.min(this.values.variance, this.steps.variance + 2 * this.averages.variance));
  }

  private evaluateLevel(limits: Limits): void {
    const { values, value, widening } = this;
    const valueRatio = values.ratio(value, widening, limits.floor);
    // The averages take a wild value only as far as the band's edge, so that they do not echo it for long.
    this.smooth(valueRatio > 1 ? values.mean + (value - values.mean) / valueRatio : value);
    const averageRatio = this.lastingRatio(widening, limits.averageFloor);
    const holding = this.held && averageRatio > 1 - TUNING.releaseMargin;
    this.levelRatio = Math.min(limits.maxRatio, Math.max(valueRatio, averageRatio, holding ? BARELY_OUT : 0));
    const isOut = this.levelRatio > 1;
    if (this.held) this.reanchor(isOut);
    if (isOut) this.followOnset();
    this.held = isOut;
  }

  private evaluateSwing(limits: Limits, afterGap: boolean, suspect: boolean): void {
    const { swing, steps } = this;
    swing.follow(this.value, afterGap, Math.max(limits.floor, steps.above, steps.below));
    if (this.onset.hasJumped) this.onset.followReturn(swing.centre, this.averages.deviation / 2);
    this.swingRatio = Math.min(limits.maxRatio, swing.evaluate(limits, suspect || this.levelRatio > TUNING.mildRatio));
  }

  private learn(isStep: boolean, suspect: boolean): void {
    const { values, averages, steps } = this;
    const lesson = suspect ? Number.POSITIVE_INFINITY : this.levelRatio;
    const learnedValues = values.follow(this.value, lesson);
    if (averages.follow(this.slow, lesson) || learnedValues) this.sizing.resize(values, averages);
    if (isStep && steps.follow(this.step, Math.max(lesson, this.ratio))) steps.resize(coarse(steps.looks));
  }

  /** Sets `isExcused`, and for such a row its ratios. */
  private excuse({ floor, habitRows }: Limits): void {
    const { values, habits, settling } = this;
    const offset = this.value - values.mean;
    const reach = Math.max(floor, (offset > 0 ? values.above : values.below) * this.widening);
    const distance = Math.abs(offset) / reach;
    if (settling.isUnderWay) settling.follow(distance, SETTLED, habitRows);
    // An event lasts until the signal is well inside its band, so that the average does not take the event's tail.
    const isOut = distance > (habits.wasOut ? EVENT_END : 1) || this.stepRatio > 1;
    let ratio = Number.POSITIVE_INFINITY;
    if (settling.isUnderWay) ratio = 0;
    else if (isOut || habits.isInEvent) ratio = habits.follow(offset, isOut, reach, habitRows);
    else habits.pass(1);
    this.isExcused = ratio <= 1 && !this.held;
    if (!this.isExcused) return;
    // The rows that led up to it would otherwise set a new record each time.
    values.spoilExcursion();
    // Halved, so that a somewhat higher sensitivity does not flag every habit.
    this.ratio = ratio / 2;
    this.levelRatio = this.stepRatio = this.swingRatio = 0;
  }

  /** How far out the slow average is. A change must be unlikely, large enough to matter, and still there. */
  private lastingRatio(widening: number, floor: number): number {
    const { averages, fast, slow } = this;
    const side = Math.sign(slow - averages.mean);
    if (side * (fast - averages.mean) <= 0) return 0;
    const deviation = this.scatter;
    const least = Math.max(floor, TUNING.shiftDeviations * deviation);
    const unlikely = averages.ratio(slow, widening, least);
    const stillThere = 2 * averages.ratio(fast, widening, least);
    // Sensors creep by a deviation or two in ordinary service, but do not jump by that much.
    const shifted = (side * (slow - this.recent)) / least;
    const drifted = Math.abs(slow - averages.mean) / Math.max(floor, TUNING.driftDeviations * deviation);
    return Math.min(unlikely, stillThere, Math.max(shifted, drifted));
  }

  /**
   * Machines seldom come back from a large fault to exactly where they were. Moving `recent` out with such a fault
   * leaves the wider drift limit to say when it is over, and the level that it settles at is the new starting point.
   */
  private reanchor(stillOut: boolean): void {
    const { mean } = this.averages;
    const large = (TUNING.driftDeviations * this.scatter) / (1 - TUNING.releaseMargin);
    if (!stillOut && Math.abs(this.recent - mean) > Math.abs(this.fast - mean)) this.recent = this.fast;
    else if (stillOut && Math.abs(this.slow - mean) > large) this.recent = this.slow;
  }

  /**
   * A signal that is mostly noise, and turns noisier, keeps crossing its mean and would soon teach the bands its new
   * noise. A smooth signal has calm and lively spells of its own, which it should learn.
   */
  private followUnrest(): void {
    const { step } = this;
    const { variance } = this.steps;
    const isMostlyNoise = variance > this.values.variance / 2;
    const power = isMostlyNoise ? Math.min(MAX_STEP_POWER, (step * step) / variance) : 1;
    this.unrest = f32(this.unrest + (power - this.unrest) / TUNING.slowRows);
  }

  private followOnset(): void {
    const { onset, averages, swing } = this;
    if (!this.held) onset.begin(this.hasCrept);
    if (!this.held && this.stepRatio > 1 && !onset.hasJumped)
      onset.noteJump(this.value - this.step, Math.sign(this.step));
    onset.follow(Math.abs(swing.centre - averages.mean) || 0);
  }

  private smooth(value: number): void {
    this.fast = f32(this.fast + (value - this.fast) / TUNING.fastRows);
    this.slow = f32(this.slow + (value - this.slow) / TUNING.slowRows);
    if (!this.held) this.recent = f32(this.recent + (this.slow - this.recent) / TUNING.recentRows);
  }

  private resize(): void {
    this.sizing.resize(this.values, this.averages);
    this.steps.resize(coarse(this.steps.looks));
  }
}
