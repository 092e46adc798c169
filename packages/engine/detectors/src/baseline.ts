import { type Expected, type Explanation, expectedOf, explain } from './explanation.ts';
import { checkLearningPeriod, hasLearned, MIN_LEARNING_ROWS } from './learning-period.ts';
import { evaluateAsPeers } from './peers.ts';
import { Profile } from './profile.ts';
import { thresholdOf } from './score.ts';
import type { BaselineSettings, RowFacts } from './settings.ts';
import { StateReader, StateWriter } from './state.ts';
import { type Verdict, verdictOf } from './verdict.ts';

/** Beyond this many modes, the one that was seen longest ago is dropped. */
export const MAX_MODES = 32;
/** A mode with fewer rows in the learning period goes on learning, until it has `LATE_MODE_ROWS`. */
const MIN_MODE_ROWS = 30;
const LATE_MODE_ROWS = 200;
const NO_FACTS: RowFacts = {};

/** Learns one entity's normal behaviour from its first rows, then scores each row against the past alone. */
export class Baseline {
  readonly threshold: number;
  private learning = true;
  private learnedRows = 0;
  /** When learning began, plus the time that it has left out since. */
  private firstMs = 0;
  /** The time of the last row while learning. */
  private lastMs = 0;
  /** Whether the entity had too few rows between the times to learn from, so that it learns by the default. */
  hasMissedPeriod = false;
  /** By mode. The last row's is last. */
  private readonly profiles = new Map<string, Profile>();
  private current: Profile | undefined;

  constructor(
    readonly channelCount: number,
    private readonly settings: BaselineSettings = {},
  ) {
    if (settings.learn) checkLearningPeriod(settings.learn);
    this.threshold = thresholdOf(settings.sensitivity ?? 1);
  }

  /** Whether the entity, or the mode of its last row, is still being learned. */
  get isLearning(): boolean {
    return this.current?.isLearning ?? true;
  }

  /** Takes the entity's next row, in time order. A value that is not finite is missing. Null while learning. */
  observe(
    timeMs: number,
    values: ArrayLike<number>,
    { mode = '', isNearFailure }: RowFacts = NO_FACTS,
  ): Verdict | null {
    if (values.length !== this.channelCount) {
      throw new RangeError(`Expected ${this.channelCount} values, got ${values.length}.`);
    }
    if (this.learning && !this.followPeriod(timeMs, isNearFailure)) return null;
    const profile = this.profileOf(mode);
    if (profile.isLearning && !this.learning && profile.learnedRows >= Math.min(LATE_MODE_ROWS, this.learnedRows))
      profile.endLearning();
    if (profile.isLearning) {
      if (!isNearFailure) profile.learn(timeMs, values);
      return null;
    }
    profile.evaluate(timeMs, values);
    return verdictOf(profile.ratios, this.threshold);
  }

  /**
   * Evaluates the rows that these baselines have just scored once more, now knowing how much such entities wander. It
   * teaches them nothing. They must have the same channels and settings.
   */
  static scoreAsPeers(baselines: Baseline[]): Verdict[] {
    const profiles = baselines.map(({ current }) => current as Profile);
    evaluateAsPeers(profiles);
    return profiles.map(({ ratios }, index) => verdictOf(ratios, baselines[index].threshold, true));
  }

  /** What the last row showed of a channel, for explaining a verdict. Null while learning, or when it was missing. */
  explain(channel: number): Explanation | null {
    const { current, settings } = this;
    return current?.isLearning === false ? explain(current, channel, 1 / (settings.sensitivity ?? 1)) : null;
  }

  /**
   * A channel's normal range in the last row's mode. Null while learning, for context and counters, and where the range
   * depends on context that is not at hand.
   */
  expected(channel: number): Expected | null {
    const { current } = this;
    if (current?.isLearning !== false || current.isHarmless(channel, 0)) return null;
    if (Number.isNaN(current.contextOf(channel)?.ratio)) return null;
    const { isCounter, isLearned } = current.channels[channel];
    return isLearned && !isCounter ? expectedOf(current, channel) : null;
  }

  /**
   * Takes rows that it has scored as normal, so that the like of them is not flagged again. With `isOngoing`, they reach
   * to the present, and a lasting change becomes the new normal.
   */
  accept(rows: { values: ArrayLike<number>; mode?: string }[], isOngoing: boolean): void {
    for (const [name, profile] of this.profiles) {
      const own = rows.filter(({ mode = '' }) => mode === name).map(({ values }) => values);
      if (own.length > 0 && !profile.isLearning) profile.accept(own, isOngoing);
    }
  }

  /** The whole state. `restore` continues from it bit for bit. */
  save(): Uint8Array {
    const state = new StateWriter();
    state.count(this.channelCount);
    state.flags(this.learning, this.hasMissedPeriod);
    for (const value of [this.learnedRows, this.firstMs, this.lastMs]) state.float64(value);
    state.count(this.profiles.size);
    for (const [mode, profile] of this.profiles) {
      state.text(mode);
      profile.write(state);
    }
    return state.bytes();
  }

  /**
   * Throws a `PortentError` if the bytes are truncated or of an unknown version. It reuses the objects of `spare`, which
   * must not be used again: allocating its thousand small objects takes longer than scoring.
   */
  static restore(bytes: Uint8Array, settings: BaselineSettings = {}, spare?: Baseline): Baseline {
    const state = new StateReader(bytes);
    const baseline = new Baseline(state.count(), settings);
    const [learning, second] = state.flags();
    // Version 4 held its learning period here, if it had one.
    if (state.isVersion4 && second) state.float64();
    baseline.learning = learning;
    baseline.hasMissedPeriod = !state.isVersion4 && second;
    baseline.learnedRows = state.float64();
    baseline.firstMs = state.float64();
    if (state.isVersion4) {
      const profile = baseline.profileOf('');
      Object.assign(profile, { isLearning: learning, learnedRows: baseline.learnedRows });
      profile.read(state);
      baseline.lastMs = Number.NaN;
      return baseline;
    }
    baseline.lastMs = state.float64();
    for (let left = state.count(); left > 0; left--) baseline.profileOf(state.text()).read(state, spare?.current);
    return baseline;
  }

  /** Moves the learning period on to a row, and ends the period if it is over. False if the period leaves the row out. */
  private followPeriod(timeMs: number, isNearFailure = false): boolean {
    const { learn } = this.settings;
    if (learn && 'toMs' in learn) {
      if (timeMs < learn.fromMs) return false;
      if (timeMs >= learn.toMs && this.learnedRows < MIN_LEARNING_ROWS) this.hasMissedPeriod = true;
    }
    if (this.learnedRows === 0) this.firstMs = this.lastMs = timeMs;
    const stepMs = timeMs - this.lastMs || 0;
    this.lastMs = timeMs;
    if (hasLearned(this.hasMissedPeriod ? undefined : learn, this.learnedRows, timeMs - this.firstMs, timeMs)) {
      this.learning = false;
      for (const profile of this.profiles.values()) if (profile.learnedRows >= MIN_MODE_ROWS) profile.endLearning();
      return true;
    }
    if (isNearFailure) this.firstMs += stepMs;
    else this.learnedRows++;
    return !isNearFailure;
  }

  private profileOf(mode: string): Profile {
    const { profiles } = this;
    const profile = profiles.get(mode) ?? new Profile(this.channelCount, this.settings);
    if (profile === this.current) return profile;
    profiles.delete(mode);
    profiles.set(mode, profile);
    if (profiles.size > MAX_MODES) profiles.delete([...profiles.keys()][0]);
    this.current = profile;
    return profile;
  }
}
