// A result as the API shows it, and as it is stored.
import type { Prediction, PredictionDetails } from '@portent/contracts';
import type { Outcome } from '@portent/inference';
import { afterSpan, isoTime } from '@portent/time';
import type { Marks } from './inputs.ts';
import type { Qualifiers } from './qualifiers.ts';

/** A version's result for one row. */
export interface Result {
  version: number;
  outcome: Outcome;
  marks: Marks;
  qualifiers?: Qualifiers;
}

export function failedResult(version: number, error: string): Result {
  return { version, outcome: { error }, marks: { stale: [], missing: [], defaulted: [] } };
}

export function numberOf(outcome: Outcome): number | null {
  return typeof outcome === 'number' ? outcome : null;
}

/** With `timeMs`, a forecast also says when its horizon ends. */
export function detailsOf(
  { version, outcome, marks, qualifiers }: Result,
  timeMs?: number,
): PredictionDetails & Pick<Prediction, 'horizon_end'> {
  const endMs = qualifiers?.horizon && timeMs !== undefined ? afterSpan(timeMs, qualifiers.horizon) : null;
  return {
    model_version: version,
    ...qualifiers,
    horizon_end: endMs === null ? undefined : isoTime(endMs),
    stale: marks.stale,
    missing: marks.missing,
    defaulted: marks.defaulted,
    error: typeof outcome === 'number' ? undefined : outcome.error,
  };
}

/** Packs everything but the version and the value as JSON. Returns null if there is nothing to pack. */
export function packDetails({ outcome, marks, qualifiers }: Result): string | null {
  const hasMarks = marks.stale.length + marks.missing.length > 0;
  const error = typeof outcome === 'number' ? undefined : outcome.error;
  return hasMarks || qualifiers || error ? JSON.stringify({ ...(hasMarks && marks), ...qualifiers, error }) : null;
}

export interface StoredResult {
  version: number;
  prediction: number | null;
  details: Partial<PredictionDetails> | null;
}

export function unpackResult({ version, prediction, details }: StoredResult): Result {
  const { stale = [], missing = [], defaulted = [], error, ...qualifiers } = details ?? {};
  return { version, outcome: prediction ?? { error: String(error) }, marks: { stale, missing, defaulted }, qualifiers };
}
