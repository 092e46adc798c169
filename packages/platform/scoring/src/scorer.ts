import type { EntityBaseline, Score } from '@portent/contracts';
import type { RowReader } from '@portent/feature-store';
import { endBy, type Model } from '@portent/project';
import type { RowColumns } from '@portent/windows';

/** The feature store, or a stand-in for it in memory. */
export type RowSource = Pick<RowReader, 'entityPage' | 'columns' | 'history' | 'nextWindowEnd'>;

/** The time of a run, on the watermark. */
export interface RunTime {
  dueMs: number;
  /** Later revisions are not seen, so that a run gives the same result whenever it is carried out. */
  asOfMs: number;
  /** For a scheduled run, the time of the previous run. */
  previous?: RunTime;
  entityIds?: string[];
}

export function scheduledRunTime({ view }: Model, dueMs: number, previousDueMs?: number): RunTime {
  const at = (timeMs: number) => ({ dueMs: timeMs, asOfMs: endBy(view, timeMs) + view.stream.graceMs });
  return { ...at(dueMs), previous: previousDueMs === undefined ? undefined : at(previousDueMs) };
}

/** The newest windows of some entities, in the order of their ids. */
export interface Batch {
  rows: RowColumns;
  /** The rows to score. */
  places: number[];
}

export interface RowScore {
  /** The row's place in its batch. */
  at: number;
  score: number;
  threshold: number;
  granularity: Score['granularity'];
  /** `Contribution[]` as JSON, which is how it is stored. */
  contributors: string;
}

export function isFlagged({ score, threshold }: RowScore): boolean {
  return score > threshold;
}

/** What a scorer is told of the run that a batch belongs to. */
export interface BatchContext<Fleet> {
  runTime: RunTime;
  /** The result of the survey. A run of one shard has none, since its batch is the whole fleet. */
  fleet?: Fleet;
  /** Whether the batch holds the highest scores of its run. */
  hasHighest: boolean;
}

/** Takes a run's ids shard by shard, and sums up what every shard must know of the whole fleet, as JSON. */
export interface Survey<Fleet> {
  add(entityIds: string[]): void;
  finish(batchOf: (entityIds: string[]) => Promise<Batch>): Promise<Fleet>;
}

export interface Scorer<Fleet = unknown> {
  /** Why it leaves out the rows that it does. */
  skipReason: string;
  score(batch: Batch, context: BatchContext<Fleet>): Promise<RowScore[]>;
  survey?(): Survey<Fleet>;
  /** Set if it explains only a run's highest scores: so many in any case, and flagged ones up to `most`. */
  explainsHighest?: { always: number; most: number };
  /** For a model that learns each entity: what it expects of one, as of that entity's last window. */
  learned?(entityId: string): Promise<Pick<EntityBaseline, 'is_learning' | 'expected'>>;
}
