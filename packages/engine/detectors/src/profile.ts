import { DAY_MS, HOUR_MS } from '@portent/time';
import { Channel } from './channels/channel.ts';
import { suspicionOf } from './relations/blame.ts';
import { findRelations } from './relations/find-relations.ts';
import { Relation } from './relations/relation.ts';
import type { BaselineSettings } from './settings.ts';
import { median } from './signals/series.ts';
import type { StateReader, StateWriter } from './state.ts';
import { TUNING } from './tuning.ts';

/** The opening rows are fitted together. They are at most this many, with at most this many values in all. */
const MAX_OPENING_ROWS = 16_384;
const MAX_OPENING_VALUES = 1_000_000;
/** Larger readings are taken as this, which single precision can still hold and subtract. */
const MAX_READING = 1e37;
const GAP_INTERVALS = 3;
/** Forgetting samples one row in this many. A prime does not fall in step with a machine's cycle. */
const FORGET_EVERY = 13;
/** For readings that are hours apart, the half-life is this many rows. */
const MIN_HALF_LIFE_ROWS = 1000;
/** An event that lasts longer than both of these is never a habit. */
const MAX_HABIT_MS = 3 * HOUR_MS;
const MAX_HABIT_ROWS = 4;
/** These bound the saved state: so many channels have their cycles watched, or one in so many. */
const MAX_CYCLES = 4;
const CHANNELS_FOR_A_CYCLE = 10;
/** A relation that is less far out than this is blamed on the channel that it predicts, without a search. */
const SEARCH_RATIO = 0.7;
/** A second channel of a broken relation gets this part of its ratio, if it is at least half as suspect as the first. */
export const PARTNER_BLAME = 0.7;

/** What is normal for an entity in one mode. It evaluates each row by its channels and the relations among them. */
export class Profile {
  learnedRows = 0;
  isLearning = true;
  /** The usual time between rows; 0 if it is not known. */
  intervalMs = 0;
  lastMs = 0;
  /** Empty until the opening rows have been fitted. */
  channels: Channel[] = [];
  relations: Relation[] = [];
  /** How far out each channel was in the last row; over 1 is anomalous. */
  readonly ratios: number[];
  /** For each channel, the relation that gave its ratio, if one did. */
  readonly causes: (Relation | undefined)[];

  /** Channels that had values while learning. Only they share the allowance of false alarms. */
  private liveChannels = 1;
  /** The first rows, each a time and then its values, kept until there are enough to fit. */
  private opening: number[] = [];
  private rowsSinceForgetting = 0;

  constructor(
    private readonly channelCount: number,
    private readonly settings: BaselineSettings,
  ) {
    this.ratios = new Array(channelCount).fill(0);
    this.causes = new Array(channelCount).fill(undefined);
  }

  /** Takes a row that is known to be normal. Rows after the opening are added singly. */
  learn(timeMs: number, values: ArrayLike<number>): void {
    this.learnedRows++;
    if (this.channels.length > 0) {
      this.observe(timeMs, values);
      return;
    }
    this.opening.push(timeMs);
    for (let index = 0; index < values.length; index++) this.opening.push(clean(values[index]));
    const { maxOpeningRows = MAX_OPENING_ROWS } = this.settings;
    if (this.learnedRows >= maxOpeningRows || this.opening.length >= MAX_OPENING_VALUES) this.fit();
  }

  endLearning(): void {
    if (this.opening.length > 0) this.fit();
    this.isLearning = false;
  }

  /** Sets `ratios` and `causes`. */
  evaluate(timeMs: number, values: ArrayLike<number>): void {
    const { channels, ratios, settings } = this;
    this.observe(timeMs, values);
    for (let index = 0; index < channels.length; index++) {
      ratios[index] = channels[index].ratio;
      this.causes[index] = undefined;
    }
    if (settings.context || settings.directions) this.applySettings();
    this.blameRelations();
    if (++this.rowsSinceForgetting === FORGET_EVERY) this.forget();
  }

  /** The relation to context that takes the place of a channel's own bands, if it has one. */
  contextOf(channel: number): Relation | undefined {
    return (
      this.settings.context && this.relations.find(({ isContext, members }) => isContext && members[0] === channel)
    );
  }

  /** Whether a change of this sign is no fault in this channel. */
  isHarmless(channel: number, side: number): boolean {
    const { context, directions } = this.settings;
    return context?.includes(channel) || side * (directions?.[channel] ?? 0) < 0;
  }

  private raise(channel: number, ratio: number, cause?: Relation): void {
    if (ratio <= this.ratios[channel]) return;
    this.ratios[channel] = ratio;
    this.causes[channel] = cause;
  }

  /** Takes rows that were evaluated earlier as normal. */
  accept(rows: ArrayLike<number>[], isOngoing: boolean): void {
    const series = this.channels.map((channel, index) =>
      channel.accept(new Float64Array(rows.map((values) => clean(values[index]))), isOngoing),
    );
    for (const relation of this.relations) relation.accept(series, isOngoing);
  }

  write(state: StateWriter): void {
    state.flags(this.isLearning);
    state.count(this.rowsSinceForgetting);
    state.float64(this.learnedRows);
    for (const value of [this.lastMs, this.intervalMs]) state.float64(value);
    state.count(this.opening.length);
    for (const value of this.opening) state.float64(value);
    state.count(this.liveChannels);
    state.count(this.channels.length);
    for (const channel of this.channels) channel.write(state);
    state.count(this.relations.length);
    for (const relation of this.relations) relation.write(state);
  }

  /** Reuses the objects of `spare`, which must not be used again. */
  read(state: StateReader, spare?: Profile): void {
    if (!state.isVersion4) {
      [this.isLearning] = state.flags();
      this.rowsSinceForgetting = state.count();
      this.learnedRows = state.float64();
    }
    this.lastMs = state.float64();
    this.intervalMs = state.float64();
    for (let left = state.count(); left > 0; left--) this.opening.push(state.float64());
    this.liveChannels = state.count();
    const parts = spare?.liveChannels === this.liveChannels && !state.isVersion4 ? spare : undefined;
    for (let left = state.count(); left > 0; left--) {
      const channel = parts?.channels.pop() ?? new Channel(this.liveChannels);
      channel.read(state);
      this.channels.push(channel);
    }
    for (let left = state.count(); left > 0; left--)
      this.relations.push(Relation.read(state, this.liveChannels, parts?.relations.pop()));
    this.setLimits();
  }

  private fit(): void {
    const width = this.channelCount + 1;
    const column = (index: number) => {
      const values = new Float64Array(this.opening.length / width);
      for (let row = 0; row < values.length; row++) values[row] = this.opening[row * width + index];
      return values;
    };
    const times = column(0);
    this.intervalMs = median(times.map((timeMs, row) => timeMs - times[row - 1]).filter((stepMs) => stepMs > 0)) || 0;
    this.lastMs = times[0];
    const intervals = times.map((timeMs) => this.intervalsUntil(timeMs));
    const readings = Array.from({ length: this.channelCount }, (_, index) => column(index + 1));
    this.liveChannels = readings.filter((values) => values.some(Number.isFinite)).length || 1;
    this.channels = readings.map(() => new Channel(this.liveChannels));
    this.setLimits();
    const series = this.channels.map((channel, index) => channel.fit(readings[index], intervals));
    this.thinCycles();
    this.relations = findRelations(series, this.settings.context ?? [], this.liveChannels);
    this.opening = [];
  }

  /** Sensors that switch equally often show the same cycle, so one of them is enough. */
  private thinCycles(): void {
    const most = Math.max(MAX_CYCLES, this.channelCount / CHANNELS_FOR_A_CYCLE);
    const kept = new Set<number>();
    for (const [index, channel] of this.channels.entries()) {
      if (!channel.cycles) continue;
      if (kept.size + 1 > most || kept.has(channel.cycles.switches) || this.isHarmless(index, 0))
        channel.cycles = undefined;
      else kept.add(channel.cycles.switches);
    }
  }

  private setLimits(): void {
    const rows = Math.max(MAX_HABIT_ROWS, MAX_HABIT_MS / (this.intervalMs || MAX_HABIT_MS));
    for (const { limits } of this.channels) {
      limits.habitRows = rows;
      limits.hasRestarts = this.settings.hasRestarts ?? false;
    }
  }

  /** Moves on to `timeMs`, and returns the time since the last row in usual intervals. */
  private intervalsUntil(timeMs: number): number {
    const intervals = this.intervalMs > 0 ? Math.max(0, timeMs - this.lastMs) / this.intervalMs : 1;
    this.lastMs = timeMs;
    return intervals;
  }

  private observe(timeMs: number, values: ArrayLike<number>): void {
    const { channels, isLearning } = this;
    const intervals = this.intervalsUntil(timeMs);
    for (let index = 0; index < channels.length; index++) {
      const channel = channels[index];
      const { isCounter } = channel;
      channel.observe(clean(values[index]), intervals, isLearning);
      // These relations were fitted to the channel's rises.
      if (isCounter !== channel.isCounter)
        this.relations = this.relations.filter(({ members }) => !members.includes(index));
    }
    for (const relation of this.relations) relation.observe(channels, intervals > GAP_INTERVALS, isLearning);
  }

  /** Clears what the user has said is no fault. A stuck sensor is a fault in either direction, and in any weather. */
  private applySettings(): void {
    for (const [index, { signal, stuckRatio, cycleRatio }] of this.channels.entries()) {
      if (this.isHarmless(index, 0)) this.ratios[index] = 0;
      else if (this.contextOf(index)) this.ratios[index] = stuckRatio;
      else if (this.isHarmless(index, signal.side)) this.ratios[index] = Math.max(stuckRatio, cycleRatio);
    }
  }

  private blameRelations(): void {
    const { channels, relations, ratios, causes } = this;
    let byLevels: number[] | undefined;
    for (const relation of relations) {
      const { members, weights, ratio, signal, isContext } = relation;
      if (ratio <= SEARCH_RATIO) relation.jumped = -1;
      if (Number.isNaN(ratio) || ratio <= Math.min(SEARCH_RATIO, ratios[members[0]])) continue;
      // A channel that is out on its own explains the broken relation, and clears its partners.
      if (members.some((member) => ratios[member] > 1 && !causes[member])) continue;
      let [first, second] = [0, -1];
      if (ratio > SEARCH_RATIO && !isContext) {
        if (relation.jumped < 0 && signal.stepRatio > 1)
          [relation.jumped] = this.suspects(relation, suspicionOf(channels, relations, true));
        byLevels ??= suspicionOf(channels, relations, false);
        [first, second] = relation.jumped < 0 ? this.suspects(relation, byLevels) : [relation.jumped, -1];
      }
      const side = signal.side;
      if (this.isHarmless(members[first], side * weights[first])) continue;
      this.raise(members[first], ratio, relation);
      if (second >= 0 && !this.isHarmless(members[second], side * weights[second]))
        this.raise(members[second], ratio * PARTNER_BLAME, relation);
    }
  }

  /** The places of the most suspect member of a relation, and of the next; -1 if the next is far less suspect. */
  private suspects({ members }: Relation, suspicion: number[]): [number, number] {
    const of = (at: number) => suspicion[members[at]];
    const [first, second = -1] = [...members.keys()]
      .filter((at) => !this.isHarmless(members[at], 0))
      .sort((a, b) => of(b) - of(a));
    return [first, of(second) >= of(first) / 2 ? second : -1];
  }

  private forget(): void {
    this.rowsSinceForgetting = 0;
    const halfLifeRows = Math.max(MIN_HALF_LIFE_ROWS, (TUNING.halfLifeDays * DAY_MS) / this.intervalMs);
    const share = (FORGET_EVERY * Math.LN2) / halfLifeRows;
    for (const channel of this.channels) channel.forget(share);
    for (const { signal, ratio } of this.relations) if (!Number.isNaN(ratio)) signal.forget(share);
  }
}

function clean(value: number): number {
  return Number.isFinite(value) ? Math.max(-MAX_READING, Math.min(MAX_READING, value)) : Number.NaN;
}
