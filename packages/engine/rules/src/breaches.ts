import type { Breach } from '@portent/contracts';
import type { Formula } from '@portent/expressions';
import { type ConditionRule, comparisonsOf, type ReadingInput } from '@portent/project';
import type { ReadingCursor } from './state/reading-cursor.ts';

/** How much further beyond its limit a value must be: by a factor, and also by a share of the limit. */
export interface Margin {
  factor: number;
  shareOfLimit: number;
}

interface BoundComparison {
  /** The side that is held against the limit. */
  watched: Formula<ReadingInput>;
  /** 1 for an upper limit, and -1 for a lower. */
  direction: number;
  /** On the cursor's reading. The excess is negative within the limit, and NaN if either side is missing. */
  measure(): Breach & { value: number };
}

export function bindComparisons(rule: ConditionRule, cursor: ReadingCursor): BoundComparison[] {
  return comparisonsOf(rule).map(({ left, operator, right, isNegated }) => {
    const [readValue, readLimit] = [left, right].map((side) => side.bind((input) => cursor.bindInput(input)));
    const direction = operator.startsWith('>') === isNegated ? -1 : 1;
    function measure() {
      const [value, limit] = [readValue(undefined), readLimit(undefined)] as number[];
      return { value, limit, excess: direction * (value - limit) };
    }
    return { watched: left, direction, measure };
  });
}

/** Measures each comparison of a rule on the cursor's reading. A missing value is within its limit. */
export function bindBreaches(rule: ConditionRule, cursor: ReadingCursor): () => Breach[] {
  const comparisons = bindComparisons(rule, cursor);
  return () =>
    comparisons.map(({ measure }) => {
      const { excess, limit } = measure();
      return Number.isFinite(excess) ? { excess: Math.max(0, excess), limit } : { excess: 0, limit: 0 };
    });
}

/** True if a comparison is breached that was not before, or is further beyond its limit by the margin. */
export function isWorse(breaches: Breach[], before: Breach[], { factor, shareOfLimit }: Margin): boolean {
  return breaches.some(({ excess, limit }, index) => {
    const earlier = before[index]?.excess ?? 0;
    if (earlier === 0) return excess > 0;
    return excess >= factor * earlier && excess - earlier >= shareOfLimit * Math.abs(limit);
  });
}
