import type { ServiceName } from '@portent/contracts';
import {
  alertedReadings,
  loggedReadings,
  type PartitionProgress,
  type Runtime,
  readProgress,
  type StreamProgress,
  storedReadings,
  storedWatermark,
} from '@portent/runtime';
import { MINUTE_MS } from '@portent/time';

const DEFAULT_MAX_BACKLOG = 2_000_000;
/**
 * A large fleet's windows all close at once, and readings wait while they are written. Unless the user has set a limit,
 * this many more may wait for that, as long as the feature service is less than the longest tile behind.
 */
const CLOSING_ALLOWANCE = { readings: 18_000_000, behindMs: 15 * MINUTE_MS };

export interface Backlog {
  max: number;
  /** How far the slowest path has come, and how many replicas take input. */
  measure(stream: StreamProgress): Promise<{ processed: number; takers: number }>;
}

/**
 * A path with a service that is down or failing is ignored: the log is there to bridge outages, and refusing input would
 * blind the paths that work.
 */
export function backlogOf({
  project,
  database,
  peers,
  config,
}: Pick<Runtime, 'project' | 'database' | 'peers' | 'config'>): Backlog {
  return {
    max: config.maxBacklog ?? DEFAULT_MAX_BACKLOG,
    async measure(stream) {
      const [{ name }, logged] = [stream, loggedReadings(stream)];
      const [{ partitions }, instances] = await Promise.all([readProgress(database), peers.alive()]);
      const replicas = (wanted: ServiceName) => instances.filter(({ service }) => service === wanted);
      const work = (...names: ServiceName[]) =>
        names.map(replicas).every((found) => found.length > 0 && found.every(({ error }) => error === null));
      const hasEvents = [...project.onlineModels.values()].some(({ events }) => events?.stream.name === name);
      const allowance = config.maxBacklog === undefined ? closingAllowance(stream, partitions) : 0;
      const paths = [
        work('feature') ? Math.min(logged, storedReadings(partitions, name) + allowance) : logged,
        work('streaming-rules', 'alerting') ? alertedReadings(partitions, 'rules', name) : logged,
        hasEvents && work('online-scoring', 'alerting') ? alertedReadings(partitions, 'predictions', name) : logged,
      ];
      return { processed: Math.min(...paths), takers: Math.max(1, replicas('ingest').length) };
    },
  };
}

/** A history leaves the watermark alone, so the watermark cannot show how far behind it is. */
export function closingAllowance(
  { name, clock_ms, history_at }: StreamProgress,
  partitions: PartitionProgress[],
): number {
  if (clock_ms === null || history_at !== null) return 0;
  return clock_ms - storedWatermark(partitions, name) < CLOSING_ALLOWANCE.behindMs ? CLOSING_ALLOWANCE.readings : 0;
}
