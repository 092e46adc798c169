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

export function shownValueOf(channel: Channel): number {
  return channel.isCounter ? channel.unscale(channel.scaled) : channel.reading;
}

/** `edge` is the ratio above which a row is flagged. */
export function explain(profile: Profile, index: number, edge: number): Explanation | null {
  const [channel, ratio, relation] = [profile.channels[index], profile.ratios[index], profile.causes[index]];
  // Among peers, a channel that has crept is still blamed in a row that lacks it.
  if (Number.isNaN(channel.scaled) && ratio === 0) return null;
  const { signal, isCounter, unit } = channel;
  const value = shownValueOf(channel);
  const isOut = ratio > edge;
  const { usual, low, high } = isOut && relation ? predicted(channel, index, relation) : expectedOf(profile, index);
  const seen: Explanation = { kind: null, value, usual, low, high, isUp: signal.side > 0, isCounter, partners: [] };
  if (!isOut) return seen;

  if (relation) {
    seen.kind = 'broken relation';
    seen.isUp = relation.signal.side * relation.weights[relation.members.indexOf(index)] > 0;
    seen.partners = relation.members.filter((member) => member !== index);
  } else if (channel.stuckRatio > edge) seen.kind = 'stuck';
  else if (channel.cycles && channel.cycleRatio > edge && channel.cycleRatio >= channel.signalRatio) {
    const change = channel.cycles.change;
    measure(seen, change.kind, change.value, change.usual, change.kind === 'duty' ? 1 : profile.intervalMs);
  } else if (signal.swingRatio > edge && signal.levelRatio < signal.swingRatio)
    measure(seen, 'swing', signal.swing.current, signal.swing.usual, unit);
  else if (signal.stepRatio > edge) seen.kind = 'spike';
  else seen.kind = signal.hasCrept ? 'drift' : 'level shift';
  return seen;
}

/** Puts another measure in place of the channel's value. */
function measure(seen: Explanation, kind: AnomalyKind, value: number, usual: number, scale: number): void {
  seen.kind = kind;
  seen.value = value * scale;
  seen.usual = usual * scale;
  seen.isUp = value > usual;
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
