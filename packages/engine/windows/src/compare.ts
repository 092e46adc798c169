import type { Value } from '@portent/expressions';
import type { View } from '@portent/project';
import { MAX_EXACT_VALUES } from './digest.ts';
import type { Row } from './store.ts';

const ROUNDING = 1e-9;
const ROUNDED_PERCENTILE = 0.011;

export interface Difference {
  column: string;
  stored: Value;
  computed: Value;
}

/**
 * Returns a function that finds the first way in which two rows of one window differ by more than rounding.
 * Completeness depends on the fields that the stream had, and is left out. So, unless `withAttributes`, are features
 * made from it or from attributes, which may have changed since.
 */
export function rowComparer(
  view: View,
  { withAttributes }: { withAttributes: boolean },
): (stored: Row, computed: Row) => Difference | undefined {
  const kinds: ('exact' | 'percentile' | 'from percentile' | 'from attribute')[] = view.aggregates.map(
    ({ statistic }) => (statistic === 'percentile' ? statistic : 'exact'),
  );
  for (const { inputs } of view.derived) {
    const read = inputs.map((input) => (input.kind === 'feature' ? kinds[input.index] : input.kind));
    if (!withAttributes && read.some((kind) => kind.endsWith('attribute') || kind === 'completeness'))
      kinds.push('from attribute');
    else kinds.push(read.some((kind) => kind.endsWith('percentile')) ? 'from percentile' : 'exact');
  }

  return (stored, computed) => {
    if (stored.readingCount !== computed.readingCount)
      return { column: 'reading_count', stored: stored.readingCount, computed: computed.readingCount };
    const mayBeRounded = stored.readingCount > MAX_EXACT_VALUES;
    const at = kinds.findIndex((kind, index) => {
      if (kind === 'from attribute' || (mayBeRounded && kind === 'from percentile')) return false;
      const tolerance = mayBeRounded && kind === 'percentile' ? ROUNDED_PERCENTILE : ROUNDING;
      return !isClose(stored.values[index], computed.values[index], tolerance);
    });
    if (at < 0) return undefined;
    return { column: view.features[at].name, stored: stored.values[at], computed: computed.values[at] };
  };
}

/** A sum or a slope whose terms cancel is near zero, but not by any share of itself. */
function isClose(a: Value, b: Value, tolerance: number): boolean {
  if (typeof a === 'string' || typeof b === 'string' || Object.is(a, b)) return Object.is(a, b);
  return Math.abs(a - b) <= tolerance * Math.max(Math.abs(a), Math.abs(b)) + ROUNDING;
}
