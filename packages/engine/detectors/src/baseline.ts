import { type Expected, type Explanation, expectedOf, explain } from './explanation.ts';
import { Learning } from './learning.ts';
import { checkLearningPeriod } from './learning-period.ts';
import { Profile } from './profile.ts';
import { sensitivityOf, thresholdOf } from './score.ts';
import type { BaselineSettings, RowFacts } from './settings.ts';
import { isKnownVersion, StateReader, StateWriter } from './state.ts';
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
  /** Just under the ratio that gives the threshold, so that every flagged row has an explanation. */
  readonly edge: number;
  private readonly learning: Learning;
  /** By mode. The last row's is last. */
  private readonly profiles = new Map<string, Profile>();
  private current: Profile | undefined;

  constructor(
    readonly channelCount: number,
    private readonly settings: BaselineSettings = {},
  ) {
    if (settings.learn) checkLearningPeriod(settings.learn);
    this.learning = new Learning(settings.learn);
    this.threshold = thresholdOf(settings.sensitivity ?? 1);
    this.edge = (1 - 1e-9) / sensitivityOf(this.threshold);
  }

  /** Whether the entity, or the mode of its last row, is still being learned. */
  get isLearning(): boolean {
    return this.current?.isLearning ?? true;
  }

  /** The profile of the last row's mode. There must have been a row. */
  get profile(): Profile {
    return this.current as Profile;
  }

  /** Whether it had too few rows between the times to learn from, and learned from later ones. */
  get hasMissedPeriod(): boolean {
    return this.learning.hasMissedPeriod;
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
    const { learning } = this;
    if (!learning.isOver) {
      if (!learning.follow(timeMs, isNearFailure)) return null;
      if (learning.isOver) this.endKnownModes();
    }
    const profile = this.profileOf(mode);
    if (profile.isLearning && learning.isOver && profile.learnedRows >= Math.min(LATE_MODE_ROWS, learning.rows))
      profile.endLearning();
    if (profile.isLearning) {
      if (!isNearFailure) profile.learn(timeMs, values);
      return null;
    }
    profile.evaluate(timeMs, values);
    return verdictOf(profile.ratios, this.threshold);
  }

  /** What the last row showed of a channel, for explaining a verdict. Null while learning, or when it was missing. */
  explain(channel: number): Explanation | null {
    const { current } = this;
    return current?.isLearning === false ? explain(current, channel, this.edge) : null;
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
    this.learning.write(state);
    state.count(this.profiles.size);
    for (const [mode, profile] of this.profiles) {
      state.text(mode);
      profile.write(state);
    }
    return state.bytes();
  }

  static canRestore(bytes: Uint8Array): boolean {
    return isKnownVersion(bytes[0]);
  }

  /**
   * Throws a `PortentError` if the bytes are truncated or of an unknown version. It reuses the objects of `spare`, which
   * must not be used again: allocating its thousand small objects takes longer than scoring.
   */
  static restore(bytes: Uint8Array, settings: BaselineSettings = {}, spare?: Baseline): Baseline {
    const state = new StateReader(bytes);
    const baseline = new Baseline(state.count(), settings);
    baseline.learning.read(state);
    if (state.isVersion4) {
      const { isOver, rows } = baseline.learning;
      Object.assign(baseline.profileOf(''), { isLearning: !isOver, learnedRows: rows }).read(state);
      return baseline;
    }
    for (let left = state.count(); left > 0; left--) baseline.profileOf(state.text()).read(state, spare?.current);
    return baseline;
  }

  private endKnownModes(): void {
    for (const profile of this.profiles.values()) if (profile.learnedRows >= MIN_MODE_ROWS) profile.endLearning();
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
