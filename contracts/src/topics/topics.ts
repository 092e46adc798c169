import type { ServiceName } from '../status.ts';

export interface Topic {
  /** Follows the deployment's prefix and a dot. */
  name: string;
  /** The topic has one partition, because a single consumer must see every message. */
  single?: boolean;
  consumers: readonly ServiceName[];
}

export const TOPICS = {
  /** Frames as ingest cleaned them, and ticks. */
  accepted: { name: 'internal.accepted.v1', consumers: ['ingest'] },
  /** The accepted frames after deduplication, with gap flags and calculated fields. */
  readings: { name: 'internal.readings.v1', consumers: ['feature', 'streaming-rules', 'online-scoring'] },
  windows: { name: 'internal.windows.v1', single: true, consumers: ['batch-scoring'] },
  /** Detections and scores share a topic, so that alerting sees all signals of an entity in one order. */
  signals: { name: 'internal.signals.v1', consumers: ['alerting'] },
  scores: { name: 'scores', consumers: [] },
  predictions: { name: 'predictions', consumers: [] },
  summaries: { name: 'summaries', single: true, consumers: [] },
  alerts: { name: 'alerts', consumers: [] },
  deadLetters: { name: 'dead-letters', single: true, consumers: [] },
} as const satisfies Record<string, Topic>;
