// An entity shows only a few slow swings a day, so for weeks its own band for a lasting change must be wide. Its peers
// swing alike, and together give in a day as much evidence as the entity gives in months.
import type { Channel } from './channel.ts';
import { median } from './series.ts';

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

export interface PeerView {
  /** How far the entity has crept from its own normal: over 1 is anomalous. */
  creep: number;
  /** The factor by which the entity's own bands are likely to be too narrow. */
  widening: number;
}

const ALONE: PeerView = { creep: 0, widening: 1 };

/**
 * Takes the same channel of several entities. Peers set only the scale: their levels are never compared.
 */
export function viewAmongPeers(channels: Channel[]): PeerView[] {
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

/**
 * The factor that widens the band of a relation, given how many peers have it. A rare relation may be a coincidence.
 */
export function relationWidening(holders: number, peers: number): number {
  return peers >= MIN_PEERS && holders < peers / 4 ? MAX_WIDENING : 1;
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
