import { forEachYielding, groupBy, prefetching } from '@portent/collections';
import type { Contribution } from '@portent/contracts';
import { Baseline, type Verdict } from '@portent/detectors';
import type { Model } from '@portent/project';
import { BEFORE_ALL_MS, DAY_MS } from '@portent/time';
import type { StoredRow } from '@portent/windows';
import type { RunTime, Scored, Scorer } from '../../run.ts';
import type { ScorerContext } from '../model-type.ts';
import { type BaselineState, freshState, planOf } from './state.ts';
import { isNearFailure, observationReader, startsWithWindowBy } from './windows.ts';

/** The entities that are scored together are also each other's peers. */
const ENTITIES_AT_ONCE = 250;
/** One read takes this many stored windows of an entity at most. */
const MAX_WINDOWS_AT_ONCE = 600;
const DEFAULT_FAILURE_HORIZON_MS = DAY_MS;

type States = Map<string, BaselineState>;

/** Compares each entity with its own past. It learns from every window, also those between two runs. */
export function baselineScorer(model: Model<'baseline'>, context: ScorerContext<BaselineState>): Scorer {
  const { source, states, knowledge } = context;
  const { view, settings } = model;
  const { features } = planOf(model);
  const observationOf = observationReader(model, context.attributesOf);
  const startsBy = startsWithWindowBy(model);
  const horizonMs = settings.failure_horizon ?? knowledge.horizonMs ?? DEFAULT_FAILURE_HORIZON_MS;

  /** Oldest first. */
  async function windowsOf(entityIds: string[], afterMs: number, throughMs: number, { asOfMs }: RunTime) {
    const found = await source.history(entityIds, { afterMs, throughMs, asOfMs, count: MAX_WINDOWS_AT_ONCE });
    return found.sort((a, b) => a.windowEndMs - b.windowEndMs);
  }

  /** The states of these rows' entities, and the windows that each has not seen. */
  async function read(rows: StoredRow[], runTime: RunTime) {
    const known = await states.load(rows.map((row) => row.entityId));
    const unknown = rows.map((row) => row.entityId).filter((entityId) => !known.has(entityId));
    const oldEnough = { afterMs: BEFORE_ALL_MS, throughMs: startsBy(runTime), asOfMs: runTime.asOfMs, count: 1 };
    for (const { entityId } of await source.history(unknown, oldEnough)) known.set(entityId, freshState(model));
    await correct(known, runTime);
    await learnBetweenDates(known, runTime);

    const unseen: StoredRow[][] = [];
    for (const [afterMs, group] of groupBy([...known], ([, state]) => state.throughMs))
      unseen.push(
        await windowsOf(
          group.map(([entityId]) => entityId),
          afterMs,
          runTime.dueMs,
          runTime,
        ),
      );
    return { rows, known, unseen: unseen.flat() };
  }

  async function correct(known: States, runTime: RunTime): Promise<void> {
    const corrections = await knowledge.corrections();
    for (let [entityId, state] of known) {
      for (const { id, kind, fromMs, throughMs } of corrections.get(entityId) ?? []) {
        if (id <= (state.correction ?? 0)) continue;
        if (kind === 'relearn') state = freshState(model, fromMs);
        else {
          const windows = await windowsOf([entityId], fromMs - 1, Math.min(throughMs, state.throughMs), runTime);
          state.baseline.accept(
            windows.flatMap((row) => observationOf(row) ?? []),
            throughMs >= state.throughMs,
          );
        }
        state.correction = id;
        known.set(entityId, state);
      }
    }
  }

  /** The dates may lie long before the newest windows, and hold more than one read takes. */
  async function learnBetweenDates(known: States, runTime: RunTime): Promise<void> {
    const { learn } = settings;
    const fresh = [...known].flatMap(([entityId, { throughMs }]) => (throughMs === BEFORE_ALL_MS ? [entityId] : []));
    if (typeof learn !== 'object' || fresh.length === 0) return;
    const [endMs, sliceMs] = [Math.min(learn.to, runTime.dueMs), MAX_WINDOWS_AT_ONCE * view.stepMs];
    for (let afterMs = learn.from; afterMs < endMs; afterMs += sliceMs)
      await observe(known, await windowsOf(fresh, afterMs, Math.min(endMs, afterMs + sliceMs), runTime));
  }

  /** Returns the states whose last window got a score. */
  async function observe(known: States, rows: StoredRow[]): Promise<BaselineState[]> {
    const learners = [...known].flatMap(([entityId, { baseline }]) => (baseline.isLearning ? [entityId] : []));
    const failures = learners.length > 0 ? await knowledge.failures(learners) : undefined;
    const scored = new Set<BaselineState>();
    await forEachYielding(rows, (row) => {
      const state = known.get(row.entityId);
      const observation = state && observationOf(row);
      if (!state || !observation) return;
      const own = failures?.get(row.entityId);
      if (own && state.baseline.isLearning)
        observation.isNearFailure = isNearFailure(own, horizonMs, row, view.windowMs);
      state.throughMs = row.windowEndMs;
      state.verdict = null;
      if (state.baseline.observe(row.windowEndMs, observation.values, observation)) scored.add(state);
      else scored.delete(state);
    });
    return [...scored];
  }

  function keep(state: BaselineState, { score, flag, contributors }: Verdict): void {
    const finite = (value?: number) => (value !== undefined && Number.isFinite(value) ? value : null);
    const contributionOf = ({ channel, share }: Verdict['contributors'][number]): Contribution => {
      const seen = state.baseline.explain(channel);
      const shown = { feature: features[channel], share, value: finite(seen?.value), usual: finite(seen?.usual) };
      if (!seen?.kind) return shown;
      return { ...shown, kind: seen.kind, is_up: seen.isUp, partners: seen.partners.map((at) => features[at]) };
    };
    state.verdict = { score, flag, contributors: contributors.map(contributionOf) };
  }

  return {
    version: 1,
    skipReason: 'learning',

    async score(all, runTime) {
      const scored: Scored[] = [];
      let saving: Promise<unknown> = Promise.resolve();
      try {
        for await (const { rows, known, unseen } of prefetching(inEvenGroups(all), (some) => read(some, runTime))) {
          const peers = await observe(known, unseen);
          for (const [index, verdict] of Baseline.scoreAsPeers(peers.map(({ baseline }) => baseline)).entries())
            keep(peers[index], verdict);
          await saving;
          saving = states.save(known);
          // Saving overlaps with scoring the next group, after which a failure is thrown.
          saving.catch(() => {});
          for (const row of rows) {
            const state = known.get(row.entityId);
            if (!state?.verdict || state.throughMs !== row.windowEndMs) continue;
            const { score, contributors } = state.verdict;
            const { threshold } = state.baseline;
            scored.push({ row, score, flag: score > threshold, threshold, granularity: 'entity', contributors });
          }
        }
      } finally {
        await saving;
      }
      return scored;
    },

    async learned(entityId) {
      const baseline = (await states.load([entityId])).get(entityId)?.baseline;
      const expected = features.flatMap((feature, channel) => {
        const range = baseline?.expected(channel);
        return range ? [{ feature, ...range }] : [];
      });
      return { is_learning: baseline?.isLearning ?? true, expected };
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
