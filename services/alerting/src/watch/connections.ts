// Checks of what comes in and what goes out, by the wall clock.
import type { AlertPolicy } from '@portent/contracts';
import type { Stream } from '@portent/project';
import { formatDuration } from '@portent/time';
import type { ReceiverRow } from '../notify/delivery-store.ts';

/** Undefined for a stream on which no reading is ever due. */
export function silenceLimitMs({ noDataMs, intervalMs }: Stream, policy: AlertPolicy): number | undefined {
  return noDataMs ?? (intervalMs && Math.max(policy.stream_silent_after, 3 * intervalMs));
}

export function silenceProblem({ name, noDataMs }: Stream, limitMs: number): string {
  const held = noDataMs === undefined ? '' : ' Its no-data rules are held meanwhile.';
  return `No reading has come to ${name} for ${formatDuration(limitMs)}.${held} Look at its senders, and at "portent status".`;
}

export function receiverProblem(
  { name, failing_since_ms, last_error }: ReceiverRow,
  policy: AlertPolicy,
  nowMs: number,
): string | null {
  const limitMs = policy.receiver_failing_after;
  if (nowMs - (failing_since_ms ?? nowMs) <= limitMs) return null;
  return (
    `No message has reached ${name} for ${formatDuration(limitMs)}. The last attempt said "${last_error}". ` +
    `Try it with "portent receivers test ${name}".`
  );
}
