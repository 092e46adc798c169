import type { Channel } from './channel.ts';
import { type Limits, Signal } from './signal.ts';
import type { StateReader, StateWriter } from './state.ts';

/** Bounds the saved state. The tightest pairs are kept. */
const MAX_RELATIONS = 8;
const MIN_SHARED_ROWS = 30;
const MIN_CORRELATION = 0.8;
/** Any two trends correlate. A real relation also shows in how the two change over a few rows. */
const MIN_CHANGE_CORRELATION = 0.5;
const CHANGE_ROWS = 4;
/** A straight line only approximates a relation: allow this part of the channel's own deviation. */
const MODEL_ERROR = 0.25;

/** Two channels that move together. What the partner does not explain of the channel is watched as a signal. */
export class Relation {
  private readonly limits: Limits = { floor: 0, averageFloor: 0, maxRatio: Number.POSITIVE_INFINITY };

  constructor(
    readonly channel: number,
    readonly partner: number,
    private readonly slope: number,
    private readonly signal: Signal,
  ) {}

  /** Pairs channels with their closest partners, from the learning rows on each channel's own scale. */
  static find(series: Float64Array[], channelCount: number): Relation[] {
    const pairs: { channel: number; partner: number; slope: number; strength: number }[] = [];
    for (let channel = 1; channel < series.length; channel++) {
      for (let partner = 0; partner < channel; partner++) {
        const { correlation, slope } = regress(series[channel], series[partner]);
        if (!(Math.abs(correlation) >= MIN_CORRELATION)) continue;
        const together =
          regress(changes(series[channel]), changes(series[partner])).correlation * Math.sign(correlation);
        if (together >= MIN_CHANGE_CORRELATION)
          pairs.push({ channel, partner, slope, strength: Math.abs(correlation) });
      }
    }
    const covered = new Set<number>();
    const relations: Relation[] = [];
    for (const { channel, partner, slope } of pairs.sort((a, b) => b.strength - a.strength)) {
      if (relations.length === MAX_RELATIONS) break;
      if (covered.has(channel) && covered.has(partner)) continue;
      covered.add(channel).add(partner);
      const relation = new Relation(channel, partner, Math.fround(slope), new Signal(channelCount));
      relation.signal.fit(series[channel].map((value, row) => value - relation.slope * series[partner][row]));
      relations.push(relation);
    }
    return relations;
  }

  static read(state: StateReader, channelCount: number, spare?: Relation): Relation {
    const signal = spare?.signal ?? new Signal(channelCount);
    const relation = new Relation(state.count(), state.count(), state.float32(), signal);
    relation.signal.read(state);
    return relation;
  }

  /** The other of the pair; undefined when `channel` is not in it. */
  partnerOf(channel: number): number | undefined {
    return channel === this.channel || channel === this.partner ? this.channel + this.partner - channel : undefined;
  }

  /** How far the pair is from its usual relation, once both channels have taken the row: over 1 is anomalous. */
  observe(channels: Channel[], learning: boolean): number {
    const channel = channels[this.channel];
    const partner = channels[this.partner];
    const residual = channel.scaled - this.slope * partner.scaled;
    if (Number.isNaN(residual)) return 0;
    if (learning) {
      this.signal.trust(residual, false);
      return 0;
    }
    const allowance = MODEL_ERROR * channel.signal.values.deviation;
    const { limits } = this;
    const gain = Math.abs(this.slope);
    limits.floor = Math.max(allowance, channel.limits.floor + gain * partner.limits.floor);
    limits.averageFloor = Math.max(allowance, channel.limits.averageFloor, gain * partner.limits.averageFloor);
    return this.signal.evaluate(residual, limits, false, false);
  }

  write(state: StateWriter): void {
    state.count(this.channel);
    state.count(this.partner);
    state.float32(this.slope);
    this.signal.write(state);
  }
}

function changes(series: Float64Array): Float64Array {
  const result = series.slice(CHANGE_ROWS);
  for (let row = 0; row < result.length; row++) result[row] -= series[row];
  return result;
}

/** Least squares of y on x over the rows that have both; NaN with too few, or when either is constant. */
function regress(y: Float64Array, x: Float64Array): { correlation: number; slope: number } {
  let rows = 0;
  let sumX = 0;
  let sumY = 0;
  let sumXX = 0;
  let sumYY = 0;
  let sumXY = 0;
  for (let row = 0; row < y.length; row++) {
    if (Number.isNaN(x[row] + y[row])) continue;
    rows++;
    sumX += x[row];
    sumY += y[row];
    sumXX += x[row] * x[row];
    sumYY += y[row] * y[row];
    sumXY += x[row] * y[row];
  }
  const spreadX = sumXX - (sumX * sumX) / rows;
  const spreadY = sumYY - (sumY * sumY) / rows;
  if (rows < MIN_SHARED_ROWS || spreadX < 1e-9 || spreadY < 1e-9) return { correlation: Number.NaN, slope: Number.NaN };
  const covariation = sumXY - (sumX * sumY) / rows;
  return { correlation: covariation / Math.sqrt(spreadX * spreadY), slope: covariation / spreadX };
}
