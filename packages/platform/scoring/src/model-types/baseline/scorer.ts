import { forEachYielding, groupBy, prefetching } from '@portent/collections';
import { Baseline, thresholdOf, type Verdict } from '@portent/detectors';
import type { Model } from '@portent/project';
import type { StoredRow } from '@portent/windows';
import { inputReader } from '../../inputs.ts';
import type { RunTime, Scored, Scorer } from '../../run.ts';
import type { ScorerContext } from '../model-type.ts';

/** The entities that are scored together are also each other's peers. */
const ENTITIES_AT_ONCE = 250;
/** A new baseline learns from this many stored windows at most. */
const MAX_WINDOWS_AT_ONCE = 500;
/** No longer than the default learning period. */
const WINDOWS_TO_WAIT = 190;

export interface BaselineState {
  baseline: Baseline;
  /** The end of the last window that it has seen, and what it said of it. */
  throughMs: number;
  verdict: Pick<Scored, 'score' | 'flag' | 'contributors'> | null;
}

/** Compares each entity with its own past. It learns from every window, also those between two runs. */
export function baselineScorer(
  { view, inputs, settings: { learn: learnMs, sensitivity = 1 }, minCompleteness }: Model<'baseline'>,
  { source, states }: ScorerContext<BaselineState>,
): Scorer {
  const features = inputs ?? view.features.filter(({ type }) => type !== 'string').map(({ name }) => name);
  const inputsOf = inputReader(view, features);
  // A baseline takes the most memory while it learns, and gives no score then. So it starts only when there are enough
  // rows to learn at once.
  const waitMs = Math.min(learnMs ?? Number.POSITIVE_INFINITY, WINDOWS_TO_WAIT * view.stepMs);
  const fresh = (): BaselineState => ({
    baseline: new Baseline(features.length, { learn: learnMs === undefined ? undefined : { durationMs: learnMs } }),
    throughMs: Number.MIN_SAFE_INTEGER,
    verdict: null,
  });

  function keep(state: BaselineState, verdict: Verdict): void {
    const finite = (value?: number) => (value !== undefined && Number.isFinite(value) ? value : null);
    state.verdict = {
      score: verdict.score,
      flag: verdict.flag,
      contributors: verdict.contributors.map(({ channel, share }) => {
        const seen = state.baseline.explain(channel);
        return { feature: features[channel], share, value: finite(seen?.value), usual: finite(seen?.usual) };
      }),
    };
  }

  /** The states of these rows' entities, and the windows that each has not seen, oldest first. */
  async function read(rows: StoredRow[], { dueMs, asOfMs }: RunTime) {
    const known = await states.load(rows.map((row) => row.entityId));
    const unknown = rows.map((row) => row.entityId).filter((entityId) => !known.has(entityId));
    const oldEnough = { afterMs: Number.MIN_SAFE_INTEGER, throughMs: dueMs - waitMs, asOfMs, count: 1 };
    for (const { entityId } of await source.history(unknown, oldEnough)) known.set(entityId, fresh());

    const unseen: StoredRow[][] = [];
    for (const [afterMs, group] of groupBy([...known], ([, state]) => state.throughMs)) {
      const entityIds = group.map(([entityId]) => entityId);
      const found = await source.history(entityIds, { afterMs, throughMs: dueMs, asOfMs, count: MAX_WINDOWS_AT_ONCE });
      unseen.push(found.sort((a, b) => a.windowEndMs - b.windowEndMs));
    }
    return { rows, known, unseen: unseen.flat() };
  }

  async function evaluate(known: Map<string, BaselineState>, unseen: StoredRow[]): Promise<void> {
    const observed = new Set<BaselineState>();
    await forEachYielding(unseen, (row) => {
      const state = known.get(row.entityId);
      if (!state || row.completeness < minCompleteness) return;
      state.throughMs = row.windowEndMs;
      state.baseline.sensitivity = sensitivity;
      if (state.baseline.observe(row.windowEndMs, inputsOf(row))) observed.add(state);
    });
    const peers = [...observed];
    for (const [index, verdict] of Baseline.scoreAsPeers(peers.map(({ baseline }) => baseline)).entries())
      keep(peers[index], verdict);
  }

  return {
    version: 1,
    skipReason: 'learning',

    async score(all, runTime) {
      const scored: Scored[] = [];
      let saving: Promise<unknown> = Promise.resolve();
      try {
        for await (const { rows, known, unseen } of prefetching(inEvenGroups(all), (some) => read(some, runTime))) {
          await evaluate(known, unseen);
          await saving;
          saving = states.save(known);
          // Saving overlaps with scoring the next group, after which a failure is thrown.
          saving.catch(() => {});
          for (const row of rows) {
            const state = known.get(row.entityId);
            if (!state?.verdict || state.throughMs !== row.windowEndMs) continue;
            const { score, flag, contributors } = state.verdict;
            scored.push({ row, score, flag, threshold: thresholdOf(sensitivity), granularity: 'entity', contributors });
          }
        }
      } finally {
        await saving;
      }
      return scored;
    },
  };
}

/** Splits rows into groups of nearly equal size, which do not depend on the order in which the rows were read. */
function inEvenGroups(rows: StoredRow[]): StoredRow[][] {
  const sorted = rows.toSorted((a, b) => (a.entityId < b.entityId ? -1 : 1));
  const count = Math.ceil(rows.length / ENTITIES_AT_ONCE);
  const startOf = (group: number) => Math.floor((group * rows.length) / count);
  return Array.from({ length: count }, (_, group) => sorted.slice(startOf(group), startOf(group + 1)));
}
