import { compareIds } from '@portent/collections';
import type { Exclusion, Model } from '@portent/project';
import { AFTER_ALL_MS } from '@portent/time';
import type { RowColumns, RowRange } from '@portent/windows';
import type { Batch, BatchContext, RowScore, RowSource, RunTime, Scorer } from './scorer.ts';
import { type Shard, shardsOfChosen, shardsOfFleet } from './shards.ts';

interface Selection extends Batch {
  /** The place of each entity whose window was due to be scored. If a run has none, it does not take place. */
  considered: Map<string, number>;
  /** The reason of each of them that got no score. */
  skipped: Map<string, string>;
}

export interface Outcome extends Omit<Selection, 'places'> {
  scores: RowScore[];
}

/** What each shard must know of its run. */
export interface RunPlan {
  shards: number;
  fleet?: unknown;
}

/** Why a model leaves out a row, if it does. The row is made an object only if a formula needs it. */
export function exclusionAt({ where, baseline }: Model, excluded: Exclusion) {
  const needsRow = where !== undefined || baseline?.off !== undefined;
  return (rows: RowColumns, at: number) => excluded(needsRow ? rows.row(at) : rows.entityIds[at]);
}

/** Scores each entity's newest window. Its steps hold one shard at a time, and may run in different processes. */
export class AnomalyRun {
  readonly #newest: RowRange;

  constructor(
    readonly model: Model,
    readonly source: RowSource,
    readonly runTime: RunTime,
    readonly excluded: Exclusion,
  ) {
    const { dueMs, asOfMs } = runTime;
    this.#newest = { afterMs: dueMs - model.view.ttlMs - 1, throughMs: dueMs, asOfMs, count: 1 };
  }

  async plan(scorer: Scorer, add: (shard: Shard) => unknown): Promise<RunPlan> {
    const { entityIds } = this.runTime;
    const all = entityIds
      ? shardsOfChosen(entityIds)
      : shardsOfFleet((afterId, limit) => this.source.entityPage(this.#newest, afterId, limit));
    const survey = scorer.survey?.();
    let shards = 0;
    for await (const shard of all) {
      survey?.add(shard.entityIds);
      await add(shard);
      shards++;
    }
    return {
      shards,
      fleet: shards > 1 ? await survey?.finish((some) => this.#select({ entityIds: some })) : undefined,
    };
  }

  score(scorer: Scorer, shard: Shard, { shards, fleet }: RunPlan): Promise<Outcome> {
    return this.#score(scorer, shard, { fleet, hasHighest: shards === 1 });
  }

  /**
   * The last step for a scorer that explains only the highest scores, which no single shard knows. `highest` gives the
   * run's highest scores, in falling order. Returns the contributors of those that are explained.
   */
  async explain(
    scorer: Scorer,
    { shards, fleet }: RunPlan,
    highest: (count: number) => Promise<{ entityId: string; flag: boolean }[]>,
  ): Promise<Map<string, string>> {
    if (shards === 1 || !scorer.explainsHighest) return new Map();
    const { always, most } = scorer.explainsHighest;
    const chosen = (await highest(most)).filter(({ flag }, rank) => flag || rank < always);
    const entityIds = chosen.map(({ entityId }) => entityId).sort(compareIds);
    const { rows, scores } = await this.#score(scorer, { entityIds }, { fleet, hasHighest: true });
    return new Map(scores.map(({ at, contributors }) => [rows.entityIds[at], contributors]));
  }

  async #score(scorer: Scorer, shard: Shard, context: Omit<BatchContext<unknown>, 'runTime'>): Promise<Outcome> {
    const { rows, places, considered, skipped } = await this.#select(shard);
    const scores = places.length > 0 ? await scorer.score({ rows, places }, { ...context, runTime: this.runTime }) : [];
    if (scores.length < places.length) {
      const scored = new Set(scores.map(({ at }) => at));
      for (const at of places) if (!scored.has(at)) skipped.set(rows.entityIds[at], scorer.skipReason);
    }
    return { rows, scores, considered, skipped };
  }

  async #select({ entityIds, range }: Shard): Promise<Selection> {
    const { model, runTime } = this;
    const { asOfMs, previous } = runTime;
    const rows = await this.source.columns(entityIds, this.#newest, range !== undefined);
    const excludedAt = exclusionAt(model, this.excluded);
    const selection: Selection = { rows, places: [], considered: new Map(), skipped: new Map() };
    for (let at = 0; at < rows.count; at++) {
      // A window that the previous run could see was the newest window then too, so that run has dealt with it.
      const hadItsTurn =
        previous &&
        rows.windowEndMs[at] <= previous.dueMs &&
        (rows.revision[at] > 1 || rows.availableMs[at] <= previous.asOfMs);
      // History raises no alert, unless somebody asks for a run.
      if (hadItsTurn || (rows.isHistory[at] && asOfMs < AFTER_ALL_MS)) continue;
      selection.considered.set(rows.entityIds[at], at);
      const reason = excludedAt(rows, at) ?? (rows.completeness[at] < model.minCompleteness ? 'incomplete' : undefined);
      if (reason) selection.skipped.set(rows.entityIds[at], reason);
      else selection.places.push(at);
    }
    return selection;
  }
}
