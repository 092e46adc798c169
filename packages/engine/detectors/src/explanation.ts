import type { Channel } from './channel.ts';

export type AnomalyKind = 'level shift' | 'spike' | 'drift' | 'stuck' | 'broken relation';

/** One channel in one row, in the sensor's own unit. For a counter, all values are rises per row. */
export interface Explanation {
  /** Null when the channel is normal. One row cannot show how long a change will last; `Episodes` settles that. */
  kind: AnomalyKind | null;
  value: number;
  /** The normal mean. */
  usual: number;
  /** The band that single values normally stay in. A small lasting change is flagged inside it. */
  low: number;
  high: number;
  isCounter: boolean;
  /** The other channel of a broken relation. */
  partner: number | null;
}

export function explain(channel: Channel, ratio: number, partner: number): Explanation | null {
  // Among peers, a channel that has crept is still blamed in a row that lacks it.
  if (Number.isNaN(channel.scaled) && ratio === 0) return null;
  const { values, widening } = channel.signal;
  const { floor } = channel.limits;
  const kind = ratio > 1 ? kindOf(channel, partner) : null;
  return {
    kind,
    value: channel.isCounter ? channel.unscale(channel.scaled) : channel.reading,
    usual: channel.unscale(values.mean),
    low: channel.unscale(values.mean - Math.max(floor, values.below * widening)),
    high: channel.unscale(values.mean + Math.max(floor, values.above * widening)),
    isCounter: channel.isCounter,
    partner: kind === 'broken relation' ? partner : null,
  };
}

function kindOf({ signal, stuckRatio }: Channel, partner: number): AnomalyKind {
  if (partner >= 0) return 'broken relation';
  if (stuckRatio > 1) return 'stuck';
  if (signal.stepRatio > 1) return 'spike';
  return signal.hasCrept ? 'drift' : 'level shift';
}
