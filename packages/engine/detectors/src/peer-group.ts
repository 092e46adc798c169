import type { Baseline } from './baseline.ts';
import { type Explanation, expectedOf, shownValueOf } from './explanation.ts';
import { MAX_WIDENING, MIN_PEERS, PeerChannel } from './peers.ts';
import type { Relation } from './relations/relation.ts';
import { type Contributor, type Verdict, verdictOf } from './verdict.ts';

const NO_RELATION = -1;

export interface PeerVerdict extends Verdict {
  /** Only a channel that is out has more than its value and its usual value. */
  contributors: (Contributor & { seen: Pick<Explanation, 'value' | 'usual'> & Partial<Explanation> })[];
}

/**
 * Evaluates the rows that baselines have just scored once more, now knowing how much such entities wander. It teaches
 * them nothing. It copies what it needs into columns, so that one set of objects can serve each entity in turn.
 */
export class PeerGroup {
  readonly #channels: PeerChannel[];
  /** Each has a row of channels for every entity. */
  readonly #cells: Record<'ratio' | 'stuckRatio' | 'pair' | 'mayCreep' | 'value' | 'usual', Float64Array>;
  /** How many entities relate each pair of channels: a predicted one and its closest partner. */
  readonly #pairs = new Map<number, number>();
  #size = 0;
  #limits = { threshold: 0, edge: 0 };

  constructor(
    readonly channelCount: number,
    capacity: number,
  ) {
    this.#channels = Array.from({ length: channelCount }, () => new PeerChannel(capacity));
    const cells = () => new Float64Array(capacity * channelCount);
    this.#cells = {
      ratio: cells(),
      stuckRatio: cells(),
      pair: cells(),
      mayCreep: cells(),
      value: cells(),
      usual: cells(),
    };
  }

  /** All baselines must have the same channels and settings. */
  add({ profile, threshold, edge }: Baseline): void {
    const { ratio, stuckRatio, pair, mayCreep, value, usual } = this.#cells;
    const entity = this.#size++;
    this.#limits = { threshold, edge };
    for (const relation of profile.relations)
      this.#pairs.set(pairOf(relation), (this.#pairs.get(pairOf(relation)) ?? 0) + 1);
    for (let index = 0, at = entity * this.channelCount; index < this.channelCount; index++, at++) {
      const channel = profile.channels[index];
      const { signal } = channel;
      const cause = profile.causes[index];
      const context = profile.contextOf(index);
      this.#channels[index].set(entity, channel);
      ratio[at] = profile.ratios[index];
      stuckRatio[at] = channel.stuckRatio;
      pair[at] = cause ? pairOf(cause) : NO_RELATION;
      mayCreep[at] = Number(!context && !profile.isHarmless(index, signal.slow - signal.averages.mean));
      value[at] = shownValueOf(channel);
      usual[at] = context ? expectedOf(profile, index).usual : channel.unscale(signal.values.mean);
    }
  }

  /**
   * One verdict for each entity, in the order of adding. To explain an entity that is out, it asks `again` for that
   * entity's baseline as it was when added.
   */
  verdicts(again: (entity: number) => Baseline): PeerVerdict[] {
    const { ratio, pair, value, usual } = this.#cells;
    const { threshold, edge } = this.#limits;
    this.#correctRatios();
    return Array.from({ length: this.#size }, (_, entity) => {
      const first = entity * this.channelCount;
      const ratios = ratio.subarray(first, first + this.channelCount);
      const { score, flag, contributors } = verdictOf(ratios, threshold, true);
      const baseline = ratios[contributors[0]?.channel] > edge ? again(entity) : undefined;
      const explained = contributors.map(({ channel, share }) => {
        if (baseline) {
          baseline.profile.ratios[channel] = ratios[channel];
          if (pair[first + channel] === NO_RELATION) baseline.profile.causes[channel] = undefined;
        }
        const seen = baseline?.explain(channel) ?? { value: value[first + channel], usual: usual[first + channel] };
        return { channel, share, seen };
      });
      return { score, flag, contributors: explained };
    });
  }

  #correctRatios(): void {
    const { ratio, stuckRatio, pair, mayCreep } = this.#cells;
    const [creeps, widenings] = [new Float64Array(this.#size), new Float64Array(this.#size)];
    for (const [index, channel] of this.#channels.entries()) {
      channel.compare(creeps, widenings);
      for (let entity = 0, at = index; entity < this.#size; entity++, at += this.channelCount) {
        const widening = pair[at] === NO_RELATION ? widenings[entity] : this.#relationWidening(pair[at]);
        ratio[at] = Math.max(Math.min(ratio[at], stuckRatio[at]), ratio[at] / widening);
        if (!mayCreep[at] || creeps[entity] <= ratio[at]) continue;
        ratio[at] = creeps[entity];
        pair[at] = NO_RELATION;
      }
    }
  }

  /** The factor that widens the band of a relation. One that few peers have may be a coincidence. */
  #relationWidening(pair: number): number {
    return this.#size >= MIN_PEERS && (this.#pairs.get(pair) ?? 0) < this.#size / 4 ? MAX_WIDENING : 1;
  }
}

function pairOf({ members }: Relation): number {
  return Math.min(members[0], members[1]) * 2 ** 16 + Math.max(members[0], members[1]);
}
