// Checks of the streams' input and the receivers' output, by the wall clock.
import type { AlertPolicy } from '@portent/contracts';
import type { Stream } from '@portent/project';
import type { Loss } from '@portent/runtime';
import { formatCount } from '@portent/text';
import { DAY_MS, formatDuration } from '@portent/time';
import type { ReceiverRow } from '../notify/delivery-store.ts';

/** Undefined for a stream on which no reading is ever due. */
export function silenceLimitMs({ noDataMs, intervalMs }: Stream, policy: AlertPolicy): number | undefined {
  return noDataMs ?? (intervalMs && Math.max(policy.stream_silent_after, 3 * intervalMs));
}

export function silenceProblem({ name, noDataMs }: Stream, limitMs: number): string {
  const held = noDataMs === undefined ? '' : ' Its no-data rules are held meanwhile.';
  return `No reading has come to ${name} for ${formatDuration(limitMs)}.${held} Look at its senders, and at "portent status".`;
}

/** A loss has no end, so its alert stays open for this long. */
const LOSS_SHOWN_MS = DAY_MS;

export function lossProblem({ deleted, rewound, last_ms }: Loss, nowMs: number): string | null {
  if (nowMs - last_ms > LOSS_SHOWN_MS) return null;
  const problems = [
    deleted > 0 &&
      `Kafka has deleted ${formatCount(deleted, 'message')} before Portent had read them. Raise the topic's retention.`,
    rewound > 0 &&
      'The topic has gone backwards, as when it is recreated or after an unclean leader election. Portent reads on from there.',
  ];
  return `${problems.filter(Boolean).join(' ')} Readings may be missing; send those of that time again.`;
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
