// Frequent tasks share their beats, because waking an idle process costs more than most of them do.
const MAX_ALIGNED_MS = 2000;

/** The timers of one beat fire within this time of each other. */
export const BEAT_SPREAD_MS = 3;

export function untilDueMs(pauseMs: number): number {
  if (pauseMs > MAX_ALIGNED_MS) return pauseMs;
  // A timer may fire just before its beat.
  const leftMs = pauseMs - (Date.now() % pauseMs);
  return leftMs < pauseMs / 10 ? leftMs + pauseMs : leftMs;
}
