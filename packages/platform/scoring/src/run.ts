import { prefetching } from '@portent/collections';
import type { Contribution, EntityBaseline, Score } from '@portent/contracts';
import type { RowReader } from '@portent/feature-store';
import type { Exclusion, Model } from '@portent/project';
import { endBy } from '@portent/project';
import { AFTER_ALL_MS } from '@portent/time';
import type { StoredRow } from '@portent/windows';

const ENTITIES_IN_ONE_READ = 2000;

/** The feature store, or a stand-in for it in memory. */
export type RowSource = Pick<RowReader, 'entitiesWithRows' | 'history' | 'nextWindowEnd'>;

/** The time of a run, on the watermark. */
export interface RunTime {
  dueMs: number;
  /** Later revisions are not seen, so that a run gives the same result whenever it is carried out. */
  asOfMs: number;
  /** For a scheduled run, the time of the previous run. */
  previous?: RunTime;
  entityIds?: string[];
}

export interface Scored {
  row: StoredRow;
  score: number;
  flag: boolean;
  threshold: number;
  granularity: Score['granularity'];
  contributors: Contribution[];
}

export interface Scorer {
  version: number;
  /** Why it leaves out the rows that it does. */
  skipReason: string;
  score(rows: StoredRow[], runTime: RunTime): Promise<Scored[]>;
  /** For a model that learns each entity: what it expects of one, as of that entity's last window. */
  learned?(entityId: string): Promise<Pick<EntityBaseline, 'is_learning' | 'expected'>>;
}

export interface Outcome {
  scored: Scored[];
  /** The window of each entity that was due to be scored. If there is none, there is no run. */
  considered: Map<string, StoredRow>;
  skipped: Record<string, number>;
}

export function scheduledRunTime({ view }: Model, dueMs: number, previousDueMs?: number): RunTime {
  const at = (timeMs: number) => ({ dueMs: timeMs, asOfMs: endBy(view, timeMs) + view.stream.graceMs });
  return { ...at(dueMs), previous: previousDueMs === undefined ? undefined : at(previousDueMs) };
}

/** Scores each entity's newest window. */
export async function scoreEntities(
  model: Model,
  source: RowSource,
  scorer: Scorer,
  runTime: RunTime,
  excluded: Exclusion,
): Promise<Outcome> {
  const { dueMs, asOfMs, previous } = runTime;
  const afterMs = dueMs - model.view.ttlMs - 1;
  const entityIds = runTime.entityIds ?? (await source.entitiesWithRows(afterMs, dueMs));
  // A window that the previous run could see was the newest window then too, so that run has dealt with it.
  const hadItsTurn = (row: StoredRow) =>
    previous && row.windowEndMs <= previous.dueMs && (row.revision > 1 || row.availableMs <= previous.asOfMs);
  const considered: Outcome['considered'] = new Map();
  const skipped: Outcome['skipped'] = {};
  const complete: StoredRow[] = [];
  const starts = Array.from(
    { length: Math.ceil(entityIds.length / ENTITIES_IN_ONE_READ) },
    (_, at) => at * ENTITIES_IN_ONE_READ,
  );
  const newest = { afterMs, throughMs: dueMs, asOfMs, count: 1 };
  for await (const rows of prefetching(starts, (from) =>
    source.history(entityIds.slice(from, from + ENTITIES_IN_ONE_READ), newest),
  )) {
    for (const row of rows) {
      // History raises no alert, unless somebody asks for a run.
      if (hadItsTurn(row) || (row.isHistory && asOfMs < AFTER_ALL_MS)) continue;
      considered.set(row.entityId, row);
      const reason = excluded(row) ?? (row.completeness < model.minCompleteness ? 'incomplete' : undefined);
      if (reason) skipped[reason] = (skipped[reason] ?? 0) + 1;
      else complete.push(row);
    }
  }
  const scored = complete.length > 0 ? await scorer.score(complete, runTime) : [];
  skipped[scorer.skipReason] = complete.length - scored.length;
  return { scored, considered, skipped };
}
