import type { Channel } from '../channels/channel.ts';
import { type Limits, Signal } from '../signals/signal.ts';
import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';

/** A relation to context that the user has named is allowed only this part of the usual model error. */
const CONTEXT_ERROR = 0.2;
/** An expected value that is over this many deviations from the sensor's mean is an extrapolation. */
const FAMILIAR_DEVIATIONS = 2;

/** A linear equation among channels. Its residual, which is normally near zero, is watched as a signal. */
export class Relation {
  readonly limits: Limits = {
    floor: 0,
    averageFloor: 0,
    maxRatio: Number.POSITIVE_INFINITY,
    habitRows: 0,
    hasRestarts: false,
  };
  /** How far out the last row was: over 1 is anomalous. NaN when one of its values was missing. */
  ratio = Number.NaN;
  /** The place in `members` of the channel whose jump broke the relation; -1 if none did. */
  jumped = -1;

  /**
   * The first member is the channel that the others predict, and has the weight 1. With `isContext`, the others are
   * all context, and the relation takes the place of that channel's own bands.
   */
  constructor(
    readonly members: number[],
    readonly weights: number[],
    private readonly intercept: number,
    readonly isContext: boolean,
    readonly signal: Signal,
  ) {}

  static read(state: StateReader, channelCount: number, spare?: Relation): Relation {
    const signal = spare?.signal ?? new Signal(channelCount);
    let relation: Relation;
    if (state.isVersion4) {
      relation = new Relation([state.count(), state.count()], [1, -state.float32()], 0, false, signal);
    } else {
      const members = Array.from({ length: state.count() }, () => state.count());
      const weights = members.map((_, at) => (at === 0 ? 1 : state.float32()));
      relation = new Relation(members, weights, state.float32(), state.flags()[0], signal);
      relation.jumped = state.count() - 1;
    }
    signal.read(state);
    return relation;
  }

  /** Sets `ratio`, once every channel has taken the row. */
  observe(channels: Channel[], afterGap: boolean, learning: boolean): void {
    const { members, weights, limits } = this;
    let residual = -this.intercept;
    let floor = 0;
    let averageFloor = 0;
    for (let at = 0; at < members.length; at++) {
      const member = channels[members[at]];
      const gain = Math.abs(weights[at]);
      // The learning rows of a habit or of settling were blanked, so the relation knows nothing of such rows.
      residual += member.signal.isExcused && !this.isContext ? Number.NaN : weights[at] * member.scaled;
      floor += gain * member.limits.floor;
      averageFloor = Math.max(averageFloor, gain * member.limits.averageFloor);
    }
    this.ratio = Number.NaN;
    if (Number.isNaN(residual)) return;
    if (learning) {
      this.signal.trust(residual, afterGap);
      return;
    }
    const target = channels[members[0]];
    const { mean, deviation } = target.signal.values;
    const extrapolated = Math.max(0, Math.abs(target.scaled - residual - mean) - FAMILIAR_DEVIATIONS * deviation);
    const allowance = TUNING.modelError * (deviation * (this.isContext ? CONTEXT_ERROR : 1) + extrapolated);
    limits.floor = Math.max(allowance, floor);
    limits.averageFloor = Math.max(allowance, averageFloor);
    limits.habitRows = target.limits.habitRows;
    limits.hasRestarts = target.limits.hasRestarts;
    this.signal.value = residual;
    this.signal.evaluate(limits, afterGap, false);
    this.ratio = this.signal.ratio;
  }

  /** Takes rows that were evaluated earlier as normal. `series` has each channel's rows, on its own scale. */
  accept(series: Float64Array[], isOngoing: boolean): void {
    const residualAt = (row: number) =>
      this.members.reduce((sum, member, at) => sum + this.weights[at] * series[member][row], -this.intercept);
    this.signal.accept(
      series[0].map((_, row) => residualAt(row)),
      isOngoing,
    );
  }

  write(state: StateWriter): void {
    state.count(this.members.length);
    for (const member of this.members) state.count(member);
    for (let at = 1; at < this.weights.length; at++) state.float32(this.weights[at]);
    state.float32(this.intercept);
    state.flags(this.isContext);
    state.count(this.jumped + 1);
    this.signal.write(state);
  }
}
