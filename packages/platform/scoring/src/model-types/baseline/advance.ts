// The computing part of a baseline's run. It takes and gives plain data, so that it can run in another thread.
import type { Contribution } from '@portent/contracts';
import { Baseline, type BaselineSettings, PeerGroup, type PeerVerdict } from '@portent/detectors';
import type { EntityState } from './state.ts';

/** The windows that a group of entities has not seen: those of one entity after another, each's oldest first. */
export interface Windows {
  /** For each entity, how many it has. */
  counts: number[];
  endMs: number[];
  /** The inputs of one window after another. */
  inputs: Float64Array;
  modes?: string[];
  /** The windows that lead up to a known failure, or are part of one. */
  nearFailures: Set<number>;
}

export interface GroupJob {
  features: string[];
  settings: BaselineSettings;
  states: EntityState[];
  windows: Windows;
}

export function detectorOf(
  { detector }: EntityState,
  { features, settings }: Pick<GroupJob, 'features' | 'settings'>,
  spare?: Baseline,
): Baseline {
  return detector.length > 0 ? Baseline.restore(detector, settings, spare) : new Baseline(features.length, settings);
}

/**
 * Shows each entity its windows, and scores the last windows among the group's peers. One set of the detector's objects
 * serves every entity in turn, and so stays in the processor's cache.
 */
export function advance(job: GroupJob): EntityState[] {
  const { features, states, windows } = job;
  const width = features.length;
  const firsts = [0];
  for (const count of windows.counts) firsts.push(firsts[firsts.length - 1] + count);
  let spare: Baseline | undefined;

  function observe(entity: number): { baseline: Baseline; isScored: boolean } {
    const baseline = detectorOf(states[entity], job, spare);
    spare = baseline;
    let isScored = false;
    for (let at = firsts[entity]; at < firsts[entity + 1]; at++) {
      const facts = { mode: windows.modes?.[at], isNearFailure: baseline.isLearning && windows.nearFailures.has(at) };
      isScored =
        baseline.observe(windows.endMs[at], windows.inputs.subarray(at * width, (at + 1) * width), facts) !== null;
    }
    return { baseline, isScored };
  }

  const group = new PeerGroup(width, states.length);
  const peers: number[] = [];
  const advanced = states.map((state, entity): EntityState => {
    if (windows.counts[entity] === 0) return state;
    const { baseline, isScored } = observe(entity);
    if (isScored) {
      group.add(baseline);
      peers.push(entity);
    }
    return {
      throughMs: windows.endMs[firsts[entity + 1] - 1],
      correction: state.correction,
      isLearning: baseline.isLearning,
      score: Number.NaN,
      contributors: '',
      detector: baseline.save(),
    };
  });
  for (const [peer, { score, contributors }] of group.verdicts((at) => observe(peers[at]).baseline).entries()) {
    advanced[peers[peer]].score = score;
    advanced[peers[peer]].contributors = JSON.stringify(contributors.map((one) => contributionOf(one, features)));
  }
  return advanced;
}

/** JSON turns a value that is not finite into null. */
function contributionOf(
  { channel, share, seen }: PeerVerdict['contributors'][number],
  features: string[],
): Contribution {
  const shown = { feature: features[channel], share, value: seen.value, usual: seen.usual };
  if (!seen.kind) return shown;
  return { ...shown, kind: seen.kind, is_up: seen.isUp, partners: seen.partners?.map((at) => features[at]) };
}
