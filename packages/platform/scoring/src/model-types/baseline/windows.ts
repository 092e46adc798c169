import { sum } from '@portent/collections';
import { hasLearned } from '@portent/detectors';
import { exclusionOf, type Model, rowInputs } from '@portent/project';
import { BEFORE_ALL_MS, DAY_MS, type Span } from '@portent/time';
import type { RowColumns } from '@portent/windows';
import { copyInputs, inputColumns } from '../../inputs.ts';
import { exclusionAt } from '../../run.ts';
import type { RunTime } from '../../scorer.ts';
import type { ScorerContext } from '../model-type.ts';
import type { Windows } from './advance.ts';
import { MIN_OPENING_WINDOWS, planOf } from './settings.ts';

const DEFAULT_FAILURE_HORIZON_MS = DAY_MS;

/**
 * Returns a function that gathers the windows of `entityIds` from several reads. A read holds each of its entities'
 * windows together, oldest first. Windows that are neither learned nor scored are left out.
 */
export function windowGatherer(model: Model<'baseline'>, { attributesOf, knowledge }: ScorerContext) {
  const { view, settings, minCompleteness } = model;
  const { features, mode } = planOf(model);
  const columns = inputColumns(view, features);
  const excludedAt = exclusionAt(model, exclusionOf(model, attributesOf));
  const modeOf = mode?.bind(rowInputs(view, attributesOf));
  const horizonMs = settings.failure_horizon ?? knowledge.horizonMs ?? DEFAULT_FAILURE_HORIZON_MS;

  return (entityIds: string[], reads: RowColumns[], failures?: ReadonlyMap<string, Span[]>): Windows => {
    const found = new Map<string, { rows: RowColumns; places: number[] }>();
    for (const rows of reads) {
      for (let at = 0; at < rows.count; at++) {
        if (rows.completeness[at] < minCompleteness || excludedAt(rows, at)) continue;
        const own = found.get(rows.entityIds[at]);
        if (own) own.places.push(at);
        else found.set(rows.entityIds[at], { rows, places: [at] });
      }
    }
    const counts = entityIds.map((entityId) => found.get(entityId)?.places.length ?? 0);
    const inputs = new Float64Array(sum(counts) * columns.length);
    const windows: Windows = { counts, endMs: [], inputs, modes: modeOf && [], nearFailures: new Set() };
    for (const entityId of entityIds) {
      const own = found.get(entityId);
      if (!own) continue;
      const spans = failures?.get(entityId);
      copyInputs(own.rows, own.places, columns, inputs, windows.endMs.length);
      for (const at of own.places) {
        const endMs = own.rows.windowEndMs[at];
        if (spans?.some(([fromMs, toMs]) => endMs > fromMs - horizonMs && endMs - view.windowMs <= toMs))
          windows.nearFailures.add(windows.endMs.length);
        windows.endMs.push(endMs);
        if (modeOf) windows.modes?.push(String(modeOf(own.rows.row(at))));
      }
    }
    return windows;
  };
}

/**
 * A baseline takes the most memory while it learns, and gives no score then. So it starts only when it can learn its
 * whole period, or its first fit, at once: when its entity has a window that ended by the time that this returns.
 */
export function startsWithWindowBy({
  view: { stepMs },
  settings: { learn },
}: Model<'baseline'>): (runTime: RunTime) => number {
  const longestMs = MIN_OPENING_WINDOWS * stepMs;
  if (typeof learn === 'object')
    return ({ dueMs }) => (dueMs < Math.min(learn.to, learn.from + longestMs) ? BEFORE_ALL_MS : dueMs);
  let windows = 0;
  while (windows < MIN_OPENING_WINDOWS && !hasLearned(undefined, windows, windows * stepMs)) windows++;
  return ({ dueMs }) => dueMs - Math.min(longestMs, learn ?? windows * stepMs);
}
