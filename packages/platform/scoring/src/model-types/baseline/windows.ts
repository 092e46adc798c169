import type { Attributes } from '@portent/contracts';
import { hasLearned, type RowFacts } from '@portent/detectors';
import { exclusionOf, type Model, rowInputs } from '@portent/project';
import { BEFORE_ALL_MS, type Span } from '@portent/time';
import type { StoredRow } from '@portent/windows';
import { inputReader } from '../../inputs.ts';
import type { RunTime } from '../../run.ts';
import { MIN_OPENING_WINDOWS, planOf } from './state.ts';

/** A window as a baseline takes it. */
export interface Observation extends RowFacts {
  values: number[];
}

/** Returns a function that gives undefined for a window that is neither learned nor scored. */
export function observationReader(
  model: Model<'baseline'>,
  attributesOf: (entityId: string) => Attributes,
): (row: StoredRow) => Observation | undefined {
  const { features, mode } = planOf(model);
  const inputsOf = inputReader(model.view, features);
  const excluded = exclusionOf(model, attributesOf);
  const modeOf = mode?.bind(rowInputs(model.view, attributesOf));
  return (row) =>
    row.completeness < model.minCompleteness || excluded(row)
      ? undefined
      : { values: inputsOf(row), mode: modeOf && String(modeOf(row)) };
}

export function isNearFailure(failures: Span[], horizonMs: number, row: StoredRow, windowMs: number): boolean {
  return failures.some(([fromMs, toMs]) => row.windowEndMs > fromMs - horizonMs && row.windowEndMs - windowMs <= toMs);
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
