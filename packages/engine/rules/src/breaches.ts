import type { Breach } from '@portent/contracts';
import { type ConditionRule, comparisonsOf } from '@portent/project';
import type { ReadingCursor } from './state/reading-cursor.ts';

/** How much further beyond its limit a value must be: by a factor, and also by a share of the limit. */
export interface Margin {
  factor: number;
  shareOfLimit: number;
}

/** Measures each comparison of a rule on the cursor's reading. A missing value is within its limit. */
export function bindBreaches(rule: ConditionRule, cursor: ReadingCursor): () => Breach[] {
  const measures = comparisonsOf(rule).map(({ left, operator, right, isNegated }) => {
    const [readValue, readLimit] = [left, right].map((side) => side.bind((input) => cursor.bindInput(input)));
    const direction = operator.startsWith('>') === isNegated ? -1 : 1;
    return (): Breach => {
      const limit = readLimit(undefined) as number;
      const excess = direction * ((readValue(undefined) as number) - limit);
      return Number.isFinite(excess) ? { excess: Math.max(0, excess), limit } : { excess: 0, limit: 0 };
    };
  });
  return () => measures.map((measure) => measure());
}

/** True if a comparison is breached that was not before, or is further beyond its limit by the margin. */
export function isWorse(breaches: Breach[], before: Breach[], { factor, shareOfLimit }: Margin): boolean {
  return breaches.some(({ excess, limit }, index) => {
    const earlier = before[index]?.excess ?? 0;
    if (earlier === 0) return excess > 0;
    return excess >= factor * earlier && excess - earlier >= shareOfLimit * Math.abs(limit);
  });
}
