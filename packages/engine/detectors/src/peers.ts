// An entity shows only a few slow swings a day, so for weeks its own band for a lasting change must be wide. Its peers
// swing alike, and together give in a day as much evidence as the entity gives in months.

import type { Channel } from './channels/channel.ts';
import type { Profile } from './profile.ts';
import type { Relation } from './relations/relation.ts';
import { median } from './signals/series.ts';

const MIN_PEERS = 8;
/** A channel's average must be this many deviations of its wander from its own normal. More when peers are few. */
const DEVIATIONS = 3.9;
/** The median distance from zero of a standard normal value. */
const MEDIAN_DEVIATIONS = 0.6745;
const FAILING_DEVIATIONS = 2.25;
/** Past this, a change that all peers share is a fault of them all. */
const MAX_UNREST = 3;
/** However unlikely, a change matters only from this many deviations of single values. */
const LEAST_CHANGE = 1.25;
/** The least creep that counts, as a multiple of the farthest that the entity's average has normally been. */
const LEAST_BEYOND_NORMAL = 1.5;
/** Peers are never quite alike, so what rests on them gains severity more slowly than the entity's own evidence. */
const SEVERITY_POWER = 0.7;
/** An entity that seems calmer than its peers may only have been lucky. Its bands widen by at most this factor. */
const MAX_WIDENING = 2;
/** With this many independent samples, an entity's own past weighs as much as its peers. */
const PEER_LOOKS = 30;

interface PeerView {
  /** How far the entity has crept from its own normal: over 1 is anomalous. */
  creep: number;
  /** The factor by which the entity's own bands are likely to be too narrow. */
  widening: number;
}

const ALONE: PeerView = { creep: 0, widening: 1 };

/** Corrects the ratios of the rows that these profiles have just evaluated. */
export function evaluateAsPeers(profiles: Profile[]): void {
  const pairs = countPairs(profiles);
  for (let channel = 0; channel < profiles[0]?.channels.length; channel++) {
    const views = viewAmongPeers(profiles.map(({ channels }) => channels[channel]));
    for (const [index, profile] of profiles.entries()) {
      const { creep, widening } = views[index];
      const [{ stuckRatio, signal }, relation] = [profile.channels[channel], profile.causes[channel]];
      const wider = relation ? relationWidening(relation, pairs, profiles.length) : widening;
      const ratio = profile.ratios[channel];
      profile.ratios[channel] = Math.max(Math.min(ratio, stuckRatio), ratio / wider);
      if (!profile.isHarmless(channel, signal.slow - signal.averages.mean) && !profile.contextOf(channel))
        profile.raise(channel, creep);
    }
  }
}

/**
 * Takes the same channel of several entities. Peers set only the scale: their levels are never compared.
 */
function viewAmongPeers(channels: Channel[]): PeerView[] {
  const states = channels.map(wanderOf);
  const peers = states.filter((state) => state !== undefined);
  // `Float64Array.from` is several times slower.
  const ofPeers = (pick: (peer: Wander) => number) => new Float64Array(peers.map(pick));
  const [wander, scatter] = [median(ofPeers((peer) => peer.wander)), median(ofPeers((peer) => peer.scatter))];
  if (peers.length < MIN_PEERS || !(wander > 0 && scatter > 0)) return channels.map(() => ALONE);

  // A more variable entity gets a wider band, and so does an entity whose normal level is still uncertain.
  const deviationOf = (peer: Wander) =>
    wander * Math.max(1, peer.scatter / scatter) * Math.sqrt(1 + 1 / (peer.looks + 1));
  // Weather, or wander slower than anyone has yet seen, shows as peers that are further out than their pasts predict.
  const spread = spreadOf(ofPeers((peer) => Math.abs(peer.offset) / deviationOf(peer)));
  const unrest = Math.max(1, Math.min(MAX_UNREST, spread));
  const deviations = DEVIATIONS * (1 + 2 / peers.length) * unrest;
  return states.map((own) => {
    if (!own) return ALONE;
    // The change must still be there in the latest values.
    const lasting = Math.max(0, Math.min(Math.abs(own.offset), 2 * own.latest * Math.sign(own.offset)));
    const calm = Math.max(1, Math.min(MAX_WIDENING, wander / own.wander));
    const creep = lasting / Math.max(own.least, deviations * deviationOf(own));
    return {
      creep: creep > 1 ? creep ** SEVERITY_POWER : creep,
      // For a gradual change, `creep` is the better measure.
      widening: own.hasCrept ? MAX_WIDENING : calm ** (PEER_LOOKS / (PEER_LOOKS + own.looks)),
    };
  });
}

/** How many peers relate each pair of channels: a predicted one and its closest partner. */
function countPairs(profiles: Profile[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const { relations } of profiles) {
    for (const relation of relations) counts.set(pairOf(relation), (counts.get(pairOf(relation)) ?? 0) + 1);
  }
  return counts;
}

function pairOf({ members: [channel, partner] }: Relation): number {
  return Math.min(channel, partner) * 2 ** 16 + Math.max(channel, partner);
}

/** The factor that widens the band of a relation. One that few peers have may be a coincidence. */
function relationWidening(relation: Relation, pairs: Map<number, number>, peers: number): number {
  return peers >= MIN_PEERS && (pairs.get(pairOf(relation)) ?? 0) < peers / 4 ? MAX_WIDENING : 1;
}

/** Estimates the deviation of normal values from their distances to zero. A second pass leaves out failing entities. */
function spreadOf(distances: Float64Array): number {
  const rough = median(distances) / MEDIAN_DEVIATIONS;
  return (
    median(distances.map((distance) => (distance <= FAILING_DEVIATIONS * rough ? distance : Number.NaN))) /
    MEDIAN_DEVIATIONS
  );
}

/** All distances are in the sensor's own unit. */
interface Wander {
  /** The distances of the slow and the fast average from the normal mean. */
  offset: number;
  latest: number;
  /** The normal deviation of the slow average, and of single values. */
  wander: number;
  scatter: number;
  looks: number;
  hasCrept: boolean;
  /** The smallest offset that may be flagged. */
  least: number;
}

function wanderOf(channel: Channel): Wander | undefined {
  if (!channel.hasCurrentAverages) return undefined;
  const { signal, limits, unit } = channel;
  const { averages, slow, fast, scatter } = signal;
  const { mean, looks, deviation } = averages;
  const least = Math.max(limits.averageFloor, LEAST_CHANGE * scatter, LEAST_BEYOND_NORMAL * averages.farthest(slow));
  return {
    offset: (slow - mean) * unit,
    latest: (fast - mean) * unit,
    // Around its own mean, a series that has shown few swings seems calmer than it is.
    wander: deviation * unit * Math.sqrt(1 + 1 / (looks + 1)),
    scatter: scatter * unit,
    looks,
    hasCrept: signal.hasCrept,
    least: least * unit,
  };
}
