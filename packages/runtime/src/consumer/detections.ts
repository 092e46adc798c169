import type { Detection, Signal } from '@portent/contracts';
import { inMessages } from './json.ts';

/** Of one frame's detections, which would have to be 300 MB to need more. */
const MAX_PARTS = 1000;

/** The detections of the frame with that sequence number, as messages that alerting knows again when they are repeated. */
export function detectionSignals(source: 'rules' | 'predictions', sequence: number, detections: Detection[]): Signal[] {
  return inMessages(detections).map((some, part) => ({
    kind: 'detections',
    source,
    sequence: sequence * MAX_PARTS + part,
    detections: some,
  }));
}
