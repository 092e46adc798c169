import { groupBy } from '@portent/collections';
import { thresholdOf } from '@portent/detectors';
import type { Model } from '@portent/project';
import { BEFORE_ALL_MS } from '@portent/time';
import type { RowColumns } from '@portent/windows';
import type { RowScore, RunTime, Scorer } from '../../scorer.ts';
import type { ScorerContext } from '../model-type.ts';
import { detectorOf, type GroupJob } from './advance.ts';
import { planOf, settingsOf } from './settings.ts';
import { type EntityState, freshState, unpackState } from './state.ts';
import { advanceHere, advanceInThread } from './threads.ts';
import { startsWithWindowBy, windowGatherer } from './windows.ts';

/** The entities that are scored together are also each other's peers. */
const ENTITIES_AT_ONCE = 250;
/** A smaller batch is scored sooner than a thread starts. */
const MIN_ENTITIES_FOR_THREADS = 1000;
/** One read takes this many stored windows of an entity at most. */
const MAX_WINDOWS_AT_ONCE = 600;

/** In the order of their ids. */
type States = Map<string, EntityState>;
type Advance = (job: GroupJob) => Buffer[] | Promise<Buffer[]>;

/** Compares each entity with its own past. It learns from every window, also those between two runs. */
export function baselineScorer(model: Model<'baseline'>, context: ScorerContext): Scorer {
  const { source, states, knowledge } = context;
  const { features } = planOf(model);
  const detector = { features, settings: settingsOf(model) };
  const threshold = thresholdOf(model.settings.sensitivity ?? 1);
  const gather = windowGatherer(model, context);
  const startsBy = startsWithWindowBy(model);

  function windowsOf(entityIds: string[], afterMs: number, throughMs: number, runTime: RunTime): Promise<RowColumns> {
    const range = { afterMs, throughMs, asOfMs: runTime.asOfMs, count: MAX_WINDOWS_AT_ONCE };
    return source.columns(entityIds, range, runTime.entityIds === undefined);
  }

  /** An entity gets its first state once it has enough windows to learn from. */
  async function load(entityIds: string[], runTime: RunTime): Promise<States> {
    const found: States = new Map();
    for (const [entityId, packed] of await states.load(entityIds)) {
      const state = unpackState(packed);
      if (state) found.set(entityId, state);
    }
    const unknown = entityIds.filter((entityId) => !found.has(entityId));
    const oldEnough = { afterMs: BEFORE_ALL_MS, throughMs: startsBy(runTime), asOfMs: runTime.asOfMs, count: 1 };
    for (const { entityId } of await source.history(unknown, oldEnough)) found.set(entityId, freshState());
    return new Map(entityIds.filter((id) => found.has(id)).map((id) => [id, found.get(id) as EntityState]));
  }

  async function correct(known: States, runTime: RunTime): Promise<void> {
    for (const [entityId, corrections] of await knowledge.corrections([...known.keys()])) {
      let state = known.get(entityId) as EntityState;
      for (const { id, kind, fromMs, throughMs } of corrections) {
        if (id <= state.correction) continue;
        if (kind === 'relearn') state = freshState(fromMs);
        else {
          const read = await windowsOf([entityId], fromMs - 1, Math.min(throughMs, state.throughMs), runTime);
          const { endMs, inputs, modes } = gather([entityId], [read]);
          const valuesAt = (at: number) => inputs.subarray(at * features.length, (at + 1) * features.length);
          const baseline = detectorOf(state, detector);
          baseline.accept(
            endMs.map((_, at) => ({ values: valuesAt(at), mode: modes?.[at] })),
            throughMs >= state.throughMs,
          );
          state.detector = baseline.save();
        }
        state.correction = id;
      }
      known.set(entityId, state);
    }
  }

  /** Updates `known` with the windows that were read, and returns its states packed. */
  async function observe(known: States, reads: RowColumns[], advance: Advance): Promise<Map<string, Buffer>> {
    const entityIds = [...known.keys()];
    const learners = entityIds.filter((entityId) => known.get(entityId)?.isLearning);
    const failures = learners.length > 0 ? await knowledge.failures(learners) : undefined;
    const packed = await advance({
      ...detector,
      states: [...known.values()],
      windows: gather(entityIds, reads, failures),
    });
    for (const [at, entityId] of entityIds.entries()) known.set(entityId, unpackState(packed[at]) as EntityState);
    return new Map(entityIds.map((entityId, at) => [entityId, packed[at]]));
  }

  /** The dates may lie long before the newest windows, and hold more than one read takes. */
  async function learnBetweenDates(known: States, runTime: RunTime, advance: Advance): Promise<void> {
    const { learn } = model.settings;
    if (typeof learn !== 'object') return;
    const fresh = [...known].flatMap(([entityId, { throughMs }]) => (throughMs === BEFORE_ALL_MS ? [entityId] : []));
    const [endMs, sliceMs] = [Math.min(learn.to, runTime.dueMs), MAX_WINDOWS_AT_ONCE * model.view.stepMs];
    for (let afterMs = learn.from; fresh.length > 0 && afterMs < endMs; afterMs += sliceMs)
      await observe(known, [await windowsOf(fresh, afterMs, Math.min(endMs, afterMs + sliceMs), runTime)], advance);
  }

  async function scoreGroup(entityIds: string[], runTime: RunTime, advance: Advance): Promise<States> {
    const known = await load(entityIds, runTime);
    if (known.size === 0) return known;
    await correct(known, runTime);
    await learnBetweenDates(known, runTime, advance);
    const unseen: RowColumns[] = [];
    for (const [afterMs, some] of groupBy([...known.keys()], (id) => (known.get(id) as EntityState).throughMs))
      unseen.push(await windowsOf(some, afterMs, runTime.dueMs, runTime));
    await states.save(await observe(known, unseen, advance));
    return known;
  }

  return {
    skipReason: 'learning',

    async score({ rows, places }, { runTime }) {
      const advance = places.length >= MIN_ENTITIES_FOR_THREADS ? advanceInThread : advanceHere;
      const scores: RowScore[] = [];
      for (const group of inEvenGroups(places)) {
        const known = await scoreGroup(
          group.map((at) => rows.entityIds[at]),
          runTime,
          advance,
        );
        for (const at of group) {
          const state = known.get(rows.entityIds[at]);
          if (state?.throughMs !== rows.windowEndMs[at] || Number.isNaN(state.score)) continue;
          scores.push({ at, score: state.score, threshold, granularity: 'entity', contributors: state.contributors });
        }
      }
      return scores;
    },

    async learned(entityId) {
      const packed = (await states.load([entityId])).get(entityId);
      const baseline = detectorOf((packed && unpackState(packed)) ?? freshState(), detector);
      const expected = features.flatMap((feature, channel) => {
        const range = baseline.expected(channel);
        return range ? [{ feature, ...range }] : [];
      });
      return { is_learning: baseline.isLearning, expected };
    },
  };
}

function inEvenGroups(places: number[]): number[][] {
  const count = Math.ceil(places.length / ENTITIES_AT_ONCE);
  const startOf = (group: number) => Math.floor((group * places.length) / count);
  return Array.from({ length: count }, (_, group) => places.slice(startOf(group), startOf(group + 1)));
}
