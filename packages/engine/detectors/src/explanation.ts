import type { Channel } from './channels/channel.ts';
import type { CycleChange } from './channels/cycles.ts';
import type { Profile } from './profile.ts';
import type { Relation } from './relations/relation.ts';
import type { Signal } from './signals/signal.ts';

export type AnomalyKind =
  'level shift' | 'spike' | 'drift' | 'stuck' | 'broken relation' | 'swing' | CycleChange['kind'];

/** The range that a channel's single values normally stay in, in the sensor's own unit. */
export interface Expected {
  usual: number;
  low: number;
  high: number;
}

/**
 * One channel in one row. `value` and `usual` are in the sensor's own unit, but: for a counter they are rises per row,
 * for a swing the mean size of its steps, for on and off time milliseconds, and for duty a share. For a broken
 * relation, `usual` is what the partners predict. A small lasting change is flagged between `low` and `high`.
 */
export interface Explanation extends Expected {
  /** Null when the channel is normal. One row cannot show how long a change will last; `Episodes` settles that. */
  kind: AnomalyKind | null;
  value: number;
  /** For a jump, the direction of the jump, wherever it ends. */
  isUp: boolean;
  isCounter: boolean;
  /** The other channels of a broken relation. */
  partners: number[];
}

/** For a channel that context explains, the range depends on the last row's context. */
export function expectedOf(profile: Profile, index: number): Expected {
  const channel = profile.channels[index];
  const context = profile.contextOf(index);
  if (context && !Number.isNaN(context.ratio)) return predicted(channel, index, context);
  return rangeAround(channel.signal.values.mean, channel, channel.signal, channel.limits.floor, 1);
}

/** `edge` is the ratio above which a row is flagged. */
export function explain(profile: Profile, index: number, edge: number): Explanation | null {
  const [channel, ratio, relation] = [profile.channels[index], profile.ratios[index], profile.causes[index]];
  // Among peers, a channel that has crept is still blamed in a row that lacks it.
  if (Number.isNaN(channel.scaled) && ratio === 0) return null;
  const { signal, isCounter, unit } = channel;
  const value = isCounter ? channel.unscale(channel.scaled) : channel.reading;
  const seen = { ...expectedOf(profile, index), value, isUp: signal.side > 0, isCounter, partners: [] };
  if (ratio <= edge) return { ...seen, kind: null };

  if (relation) {
    const { members, weights } = relation;
    const isUp = relation.signal.side * weights[members.indexOf(index)] > 0;
    const partners = members.filter((member) => member !== index);
    return { ...seen, ...predicted(channel, index, relation), kind: 'broken relation', isUp, partners };
  }
  if (channel.stuckRatio > edge) return { ...seen, kind: 'stuck' };
  if (channel.cycles && channel.cycleRatio > edge && channel.cycleRatio >= channel.signalRatio) {
    const { kind, value, usual } = channel.cycles.change;
    const scale = kind === 'duty' ? 1 : profile.intervalMs;
    return { ...seen, kind, value: value * scale, usual: usual * scale, isUp: value > usual };
  }
  if (signal.swingRatio > edge && signal.levelRatio < signal.swingRatio)
    return { ...seen, kind: 'swing', value: signal.swing.current * unit, usual: signal.swing.usual * unit, isUp: true };
  if (signal.stepRatio > edge) return { ...seen, kind: 'spike' };
  return { ...seen, kind: signal.hasCrept ? 'drift' : 'level shift' };
}

/** What the other members of a relation predict of a channel. */
function predicted(channel: Channel, index: number, { members, weights, signal, limits }: Relation): Expected {
  const weight = weights[members.indexOf(index)];
  return rangeAround(
    channel.scaled - (signal.value - signal.values.mean) / weight,
    channel,
    signal,
    limits.floor,
    weight,
  );
}

function rangeAround(
  centre: number,
  channel: Channel,
  { values, widening }: Signal,
  floor: number,
  weight: number,
): Expected {
  const under = channel.unscale(centre - Math.max(floor, values.below * widening) / weight);
  const over = channel.unscale(centre + Math.max(floor, values.above * widening) / weight);
  return { usual: channel.unscale(centre), low: Math.min(under, over), high: Math.max(under, over) };
}
