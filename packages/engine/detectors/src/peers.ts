// An entity shows only a few slow swings a day, so for weeks its own band for a lasting change must be wide. Its peers
// swing alike, and together give in a day as much evidence as the entity gives in months.

import type { Channel } from './channels/channel.ts';
import { median } from './signals/series.ts';

export const MIN_PEERS = 8;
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
export const MAX_WIDENING = 2;
/** With this many independent samples, an entity's own past weighs as much as its peers. */
const PEER_LOOKS = 30;

/** The numbers that are kept of each entity. All distances are in the sensor's own unit. */
const WANDER = 0; // The normal deviation of the slow average. NaN for an entity that takes no part.
const SCATTER = 1; // The normal deviation of single values.
const OFFSET = 2; // The distances of the slow and the fast average from the normal mean.
const LATEST = 3;
const LOOKS = 4;
const HAS_CREPT = 5;
const LEAST = 6; // The smallest offset that may be flagged.
const MEASURES = 7;

/** The same channel of several entities. Peers set only the scale: their levels are never compared. */
export class PeerChannel {
  readonly #measures: Float64Array;

  constructor(capacity: number) {
    this.#measures = new Float64Array(capacity * MEASURES);
  }

  set(entity: number, channel: Channel): void {
    const measures = this.#measures;
    const at = entity * MEASURES;
    if (!channel.hasCurrentAverages) {
      measures[at + WANDER] = Number.NaN;
      return;
    }
    const { signal, limits, unit } = channel;
    const { averages, slow, fast, scatter } = signal;
    const { mean, looks, deviation } = averages;
    // Around its own mean, a series that has shown few swings seems calmer than it is.
    measures[at + WANDER] = deviation * unit * Math.sqrt(1 + 1 / (looks + 1));
    measures[at + SCATTER] = scatter * unit;
    measures[at + OFFSET] = (slow - mean) * unit;
    measures[at + LATEST] = (fast - mean) * unit;
    measures[at + LOOKS] = looks;
    measures[at + HAS_CREPT] = Number(signal.hasCrept);
    measures[at + LEAST] =
      Math.max(limits.averageFloor, LEAST_CHANGE * scatter, LEAST_BEYOND_NORMAL * averages.farthest(slow)) * unit;
  }

  /**
   * Fills both columns, which have a place for each entity. `creeps` is how far it has crept from its own normal, where
   * over 1 is anomalous. `widenings` is the factor by which its own bands are likely to be too narrow.
   */
  compare(creeps: Float64Array, widenings: Float64Array): void {
    creeps.fill(0);
    widenings.fill(1);
    const measures = this.#measures;
    const peers: number[] = [];
    for (let entity = 0; entity < creeps.length; entity++)
      if (!Number.isNaN(measures[entity * MEASURES + WANDER])) peers.push(entity * MEASURES);
    if (peers.length < MIN_PEERS) return;
    const column = new Float64Array(peers.length);
    const medianOf = (measure: number) => {
      for (let peer = 0; peer < peers.length; peer++) column[peer] = measures[peers[peer] + measure];
      return median(column);
    };
    const [wander, scatter] = [medianOf(WANDER), medianOf(SCATTER)];
    if (!(wander > 0 && scatter > 0)) return;

    // A more variable entity gets a wider band, and so does an entity whose normal level is still uncertain.
    const deviationOf = (at: number) =>
      wander * Math.max(1, measures[at + SCATTER] / scatter) * Math.sqrt(1 + 1 / (measures[at + LOOKS] + 1));
    // Weather, or wander slower than anyone has yet seen, shows as peers that are further out than their pasts predict.
    for (let peer = 0; peer < peers.length; peer++)
      column[peer] = Math.abs(measures[peers[peer] + OFFSET]) / deviationOf(peers[peer]);
    const unrest = Math.max(1, Math.min(MAX_UNREST, spreadOf(column)));
    const deviations = DEVIATIONS * (1 + 2 / peers.length) * unrest;
    for (const at of peers) {
      const offset = measures[at + OFFSET];
      // The change must still be there in the latest values.
      const lasting = Math.max(0, Math.min(Math.abs(offset), 2 * measures[at + LATEST] * Math.sign(offset)));
      const calm = Math.max(1, Math.min(MAX_WIDENING, wander / measures[at + WANDER]));
      const creep = lasting / Math.max(measures[at + LEAST], deviations * deviationOf(at));
      creeps[at / MEASURES] = creep > 1 ? creep ** SEVERITY_POWER : creep;
      // For a gradual change, `creep` is the better measure.
      if (measures[at + HAS_CREPT]) widenings[at / MEASURES] = MAX_WIDENING;
      else if (calm > 1) widenings[at / MEASURES] = calm ** (PEER_LOOKS / (PEER_LOOKS + measures[at + LOOKS]));
    }
  }
}

/** Estimates the deviation of normal values from their distances to zero. A second pass leaves out failing entities. */
function spreadOf(distances: Float64Array): number {
  const limit = FAILING_DEVIATIONS * (median(distances) / MEDIAN_DEVIATIONS);
  for (let at = 0; at < distances.length; at++) if (distances[at] > limit) distances[at] = Number.NaN;
  return median(distances) / MEDIAN_DEVIATIONS;
}
