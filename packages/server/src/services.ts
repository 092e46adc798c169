import { alerting } from '@portent/alerting';
import { batchScoring } from '@portent/batch-scoring';
import { feature } from '@portent/feature';
import { createGateway } from '@portent/gateway';
import { ingest } from '@portent/ingest';
import { modelRegistry } from '@portent/model-registry';
import { createOnlineScoring } from '@portent/online-scoring';
import type { Service } from '@portent/runtime';
import { streamingRules } from '@portent/streaming-rules';
import manifest from '../../../package.json' with { type: 'json' };

/** In the order of starting. The registry is first, so that initial models are there before anything is scored. */
export const SERVICES: Service[] = [
  modelRegistry,
  ingest,
  feature,
  streamingRules,
  batchScoring,
  createOnlineScoring(manifest.version),
  alerting,
  createGateway(manifest.version),
];
