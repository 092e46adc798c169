import { PortentError } from '@portent/errors';
import { Channel } from './channel.ts';
import { type Explanation, explain } from './explanation.ts';
import { checkLearningPeriod, hasLearned, type LearningPeriod } from './learning-period.ts';
import { relationWidening, viewAmongPeers } from './peers.ts';
import { Relation } from './relation.ts';
import { scoreOf, thresholdOf } from './score.ts';
import { median } from './series.ts';
import { StateReader, StateWriter } from './state.ts';

export interface Contributor {
  channel: number;
  /** The channel's share of the evidence. A verdict's shares add up to 1. */
  share: number;
}

export interface Verdict {
  /** From 0 to 1: 0.6 at the edge of normal, 0.7 at 1.3 times as far out, 0.85 at 2.3 times and 0.95 at 5 times. */
  score: number;
  flag: boolean;
  /** Up to five, strongest first. */
  contributors: Contributor[];
}

const STATE_VERSION = 4;
const MAX_CONTRIBUTORS = 5;
/** Larger readings are taken as this, which single precision can still hold and subtract. */
const MAX_READING = 1e37;
/** When a relation breaks, the channel that is nearer to its own normal gets this share of the blame. */
const PARTNER_BLAME = 0.7;

/** Learns one entity's normal behaviour from its first rows, then scores each row against the past alone. */
export class Baseline {
  /** Moves the threshold, and changes neither a score nor what is learned. It is not saved. */
  sensitivity = 1;
  private readonly period: LearningPeriod | undefined;
  private learning = true;
  private learnedRows = 0;
  private firstMs = 0;
  private lastMs = 0;
  private intervalMs = 0;
  /** Channels that had values while learning. Only they share the allowance of false alarms. */
  private liveChannels = 1;
  /** The first rows, each a time and then its values, kept until there are enough to fit. */
  private opening: number[] = [];
  /** Empty until the opening rows have been fitted. */
  private channels: Channel[] = [];
  private relations: Relation[] = [];
  /** How far out each channel was in the last row; over 1 is anomalous. */
  private readonly ratios: number[];
  /** For each channel, the partner of the relation that gave its ratio, or -1. */
  private readonly partners: number[];

  constructor(
    readonly channelCount: number,
    options: { learn?: LearningPeriod } = {},
  ) {
    if (options.learn) checkLearningPeriod(options.learn);
    this.period = options.learn;
    this.ratios = new Array(channelCount).fill(0);
    this.partners = new Array(channelCount).fill(-1);
  }

  /** Takes the entity's next row, in time order. A value that is not finite is missing. Null while learning. */
  observe(timeMs: number, values: ArrayLike<number>): Verdict | null {
    if (values.length !== this.channelCount) {
      throw new RangeError(`Expected ${this.channelCount} values, got ${values.length}.`);
    }
    if (this.learning) {
      if (this.learnedRows === 0) this.firstMs = timeMs;
      if (hasLearned(this.period, this.learnedRows, timeMs - this.firstMs)) this.learning = false;
      else this.learnedRows++;
      if (this.opening.length > 0 && !this.learning) this.fit();
      if (this.learning && this.learnedRows <= this.openingRows) {
        this.opening.push(timeMs);
        for (let index = 0; index < values.length; index++) this.opening.push(clean(values[index]));
        if (this.learnedRows === this.openingRows) this.fit();
        return null;
      }
    }

    const { channels, ratios, partners, learning } = this;
    const intervals = this.intervalsUntil(timeMs);
    for (let index = 0; index < channels.length; index++) {
      channels[index].observe(clean(values[index]), intervals, learning);
      ratios[index] = channels[index].ratio;
      partners[index] = -1;
    }
    for (const relation of this.relations) this.blame(relation, relation.observe(channels, learning));
    return learning ? null : this.verdict();
  }

  /**
   * Evaluates the rows that these baselines have just observed once more, now knowing how much such entities wander. It
   * teaches them nothing. They must have the same channels, and have finished learning.
   */
  static scoreAsPeers(baselines: Baseline[]): Verdict[] {
    for (let channel = 0; channel < baselines[0]?.channelCount; channel++) {
      const views = viewAmongPeers(baselines.map(({ channels }) => channels[channel]));
      const holders = new Map<number, number>();
      for (const { relations } of baselines) {
        for (const relation of relations) {
          const other = relation.partnerOf(channel);
          if (other !== undefined) holders.set(other, (holders.get(other) ?? 0) + 1);
        }
      }
      for (const [index, baseline] of baselines.entries()) {
        const { creep, widening } = views[index];
        const partner = baseline.partners[channel];
        const wider = partner < 0 ? widening : relationWidening(holders.get(partner) ?? 0, baselines.length);
        baseline.ratios[channel] = Math.max(baseline.channels[channel].stuckRatio, baseline.ratios[channel] / wider);
        baseline.raise(channel, creep, -1);
      }
    }
    return baselines.map((baseline) => baseline.verdict());
  }

  /** What the last row showed of a channel, for explaining a verdict. Null while learning, or when it was missing. */
  explain(channel: number): Explanation | null {
    return this.learning
      ? null
      : explain(this.channels[channel], this.ratios[channel] * this.sensitivity, this.partners[channel]);
  }

  /** The whole state. `restore` continues from it bit for bit. */
  save(): Uint8Array {
    const state = new StateWriter();
    const { period } = this;
    state.count(STATE_VERSION);
    state.count(this.channelCount);
    state.flags(this.learning, period !== undefined, period !== undefined && 'rows' in period);
    if (period) state.float64('rows' in period ? period.rows : period.durationMs);
    for (const value of [this.learnedRows, this.firstMs, this.lastMs, this.intervalMs]) state.float64(value);
    state.count(this.opening.length);
    for (const value of this.opening) state.float64(value);
    state.count(this.liveChannels);
    state.count(this.channels.length);
    for (const channel of this.channels) channel.write(state);
    state.count(this.relations.length);
    for (const relation of this.relations) relation.write(state);
    return state.bytes();
  }

  /**
   * Throws a `PortentError` if the bytes are truncated or of another version. It reuses the objects of `spare`, which
   * must not be used again: allocating its thousand small objects takes longer than scoring.
   */
  static restore(bytes: Uint8Array, spare?: Baseline): Baseline {
    const state = new StateReader(bytes);
    const version = state.count();
    if (version !== STATE_VERSION) {
      throw new PortentError('unsupported', `The saved baseline has version ${version}, not ${STATE_VERSION}.`);
    }
    const channelCount = state.count();
    const [learning, hasPeriod, inRows] = state.flags();
    let learn: LearningPeriod | undefined;
    if (hasPeriod) learn = inRows ? { rows: state.float64() } : { durationMs: state.float64() };
    const baseline = new Baseline(channelCount, { learn });
    baseline.learning = learning;
    baseline.learnedRows = state.float64();
    baseline.firstMs = state.float64();
    baseline.lastMs = state.float64();
    baseline.intervalMs = state.float64();
    for (let left = state.count(); left > 0; left--) baseline.opening.push(state.float64());
    baseline.liveChannels = state.count();
    const parts = spare?.liveChannels === baseline.liveChannels ? spare : undefined;
    for (let left = state.count(); left > 0; left--) {
      const channel = parts?.channels.pop() ?? new Channel(baseline.liveChannels);
      channel.read(state);
      baseline.channels.push(channel);
    }
    for (let left = state.count(); left > 0; left--)
      baseline.relations.push(Relation.read(state, baseline.liveChannels, parts?.relations.pop()));
    return baseline;
  }

  /**
   * The number of rows that are fitted together. Fitting costs rows × channels², and the rows are stored until then.
   * Later learning rows are added singly.
   */
  private get openingRows(): number {
    return Math.max(96, Math.min(16_384, Math.floor(200_000 / this.channelCount ** 2)));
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
    const series = this.channels.map((channel, index) => channel.fit(readings[index], intervals));
    this.relations = Relation.find(series, this.liveChannels);
    this.opening = [];
  }

  /** Moves on to `timeMs`, and returns the time since the last row in usual intervals. */
  private intervalsUntil(timeMs: number): number {
    const intervals = this.intervalMs > 0 ? Math.max(0, timeMs - this.lastMs) / this.intervalMs : 1;
    this.lastMs = timeMs;
    return intervals;
  }

  private blame({ channel, partner }: Relation, ratio: number): void {
    const leader = this.channels[channel].ratio >= this.channels[partner].ratio ? channel : partner;
    const other = channel + partner - leader;
    // A channel that is out on its own explains the broken relation, and clears its partner.
    if (this.channels[leader].ratio > 1) return;
    this.raise(leader, ratio, other);
    this.raise(other, ratio * PARTNER_BLAME, leader);
  }

  private raise(channel: number, ratio: number, partner: number): void {
    if (ratio <= this.ratios[channel]) return;
    this.ratios[channel] = ratio;
    this.partners[channel] = partner;
  }

  private verdict(): Verdict {
    const { ratios } = this;
    let worst = 0;
    for (const ratio of ratios) if (ratio > worst) worst = ratio;
    const score = scoreOf(worst);

    // Beside an anomalous channel, those within their usual scatter contribute nothing.
    const least = worst > 1 ? PARTNER_BLAME : Math.max(1e-9, worst / 2);
    const contributors: Contributor[] = [];
    for (let channel = 0; channel < ratios.length; channel++) {
      if (ratios[channel] <= least) continue;
      const entry = { channel, share: ratios[channel] ** 2 };
      let place = contributors.push(entry) - 1;
      for (; place > 0 && contributors[place - 1].share < entry.share; place--)
        contributors[place] = contributors[place - 1];
      contributors[place] = entry;
      if (contributors.length > MAX_CONTRIBUTORS) contributors.pop();
    }
    let total = 0;
    for (const { share } of contributors) total += share;
    for (const contributor of contributors) contributor.share /= total;
    return { score, flag: score > thresholdOf(this.sensitivity), contributors };
  }
}

function clean(value: number): number {
  return Number.isFinite(value) ? Math.max(-MAX_READING, Math.min(MAX_READING, value)) : Number.NaN;
}
