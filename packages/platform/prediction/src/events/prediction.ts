import type { Prediction } from '@portent/contracts';
import { partitionOf } from '@portent/hashing';
import { isoTime } from '@portent/time';
import { detailsOf, numberOf, type Result } from '../rows/results.ts';

/** A result with its event. The time and the identity are the reading's. */
export interface Scored extends Result {
  entityId: string;
  timeMs: number;
  identity: number;
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

/** Builds a UUID from values that already identify the event. A digest of them would cost more than the model does. */
export function predictionIdOf(model: string, { timeMs, identity }: Scored): string {
  const id = hex(timeMs, 6) + hex(identity, 7) + hex(partitionOf(model, 2 ** 24), 3);
  return `${id.slice(0, 8)}-${id.slice(8, 12)}-${id.slice(12, 16)}-${id.slice(16, 20)}-${id.slice(20)}`;
}

/** `predictedAt` is an ISO time. */
export function present(model: string, entity: string, scored: Scored, predictedAt: string): Prediction {
  const { outcome, entityId, timeMs } = scored;
  return {
    prediction_id: predictionIdOf(model, scored),
    model_id: model,
    entity,
    entity_id: entityId,
    time: isoTime(timeMs),
    prediction: numberOf(outcome),
    ...detailsOf(scored, timeMs),
    predicted_at: predictedAt,
  };
}

function hex(value: number, bytes: number): string {
  let text = '';
  for (let rest = value; text.length < 2 * bytes; rest = Math.floor(rest / 256)) text = HEX[rest & 255] + text;
  return text;
}
