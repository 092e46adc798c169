import type { Detection, Signal } from '@portent/contracts';
import { inMessages } from './json.ts';

/** The most messages for one frame's detections. They would have to be 300 MB to need more. */
const MAX_PARTS = 1000;

/**
 * The detections of the frame with that sequence number, as messages that alerting knows again when they are repeated.
 * They are numbered from `leastNumber` on, for a frame whose earlier piece has had some.
 */
export function detectionSignals(
  source: 'rules' | 'predictions',
  sequence: number,
  detections: Detection[],
  leastNumber = 0,
): (Signal & { kind: 'detections' })[] {
  return inMessages(detections).map((some, part) => ({
    kind: 'detections',
    source,
    sequence: Math.max(leastNumber, sequence * MAX_PARTS) + part,
    detections: some,
  }));
}
