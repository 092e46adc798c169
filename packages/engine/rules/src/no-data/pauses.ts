// Stretches of a watermark in which it had no readings at all, or Portent could take none.

import type { Span } from '@portent/time';

/** A shorter pause means nothing to a stream's no-data rules. */
export function shortestPauseMs({ noDataMs }: { noDataMs?: number }): number {
  return (noDataMs ?? Number.POSITIVE_INFINITY) / 2;
}

/**
 * Finds the pauses before and between `active`, the spans of new readings. Their times count as at least `watermarkMs`.
 */
export function pausesAfter(heardMs: number | null, watermarkMs: number, active: Span[], shortestMs: number): Span[] {
  const raised = active.map((span) => span.map((timeMs) => Math.max(timeMs, watermarkMs)));
  return raised
    .map(
      ([fromMs], index): Span => [
        Math.max(heardMs ?? raised[0][0], raised[index - 1]?.[1] ?? Number.NEGATIVE_INFINITY),
        fromMs,
      ],
    )
    .filter(([fromMs, toMs]) => toMs - fromMs > shortestMs);
}
