import type { Channel } from '../channels/channel.ts';
import type { Signal } from '../signals/signal.ts';
import type { Relation } from './relation.ts';

/**
 * For each channel, how well an error in it alone would explain the last row: the squared standard score of the
 * least-squares estimate of that error. A faulty sensor breaks every relation that it is in, and has moved from its own
 * normal. With `bySteps`, it looks at what jumped in this row, and not at levels.
 */
export function suspicionOf(channels: Channel[], relations: Relation[], bySteps: boolean): number[] {
  const [evidence, precision] = [channels.map(() => 0), channels.map(() => 0)];
  const add = (channel: number, weight: number, signal: Signal, floor: number) => {
    const variance = (bySteps ? signal.steps : signal.values).variance + (floor / 4) ** 2;
    evidence[channel] += (weight * (bySteps ? signal.step : signal.offset)) / variance;
    precision[channel] += (weight * weight) / variance;
  };
  for (const [index, { signal, limits }] of channels.entries()) add(index, 1, signal, limits.floor);
  for (const { members, weights, signal, limits, ratio } of relations) {
    if (!Number.isNaN(ratio))
      for (const [at, member] of members.entries()) add(member, weights[at], signal, limits.floor);
  }
  return evidence.map((sum, channel) => (sum * sum) / precision[channel]);
}
