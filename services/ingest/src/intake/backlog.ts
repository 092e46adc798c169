import type { ServiceName } from '@portent/contracts';
import { alertedReadings, type Runtime, readProgress, storedReadings } from '@portent/runtime';

export type Backlog = (stream: string, logged: number) => Promise<{ processed: number; takers: number }>;

/**
 * Measures how far the slowest path has come. A path with a service that is down or failing is ignored: the log is
 * there to bridge outages, and refusing input would blind the paths that work.
 */
export function backlogOf({ project, database, peers }: Pick<Runtime, 'project' | 'database' | 'peers'>): Backlog {
  return async (stream, logged) => {
    const [{ partitions }, instances] = await Promise.all([readProgress(database), peers.alive()]);
    const replicas = (name: ServiceName) => instances.filter(({ service }) => service === name);
    const work = (...names: ServiceName[]) =>
      names.map(replicas).every((found) => found.length > 0 && found.every(({ error }) => error === null));
    const hasEvents = [...project.onlineModels.values()].some(({ events }) => events?.stream.name === stream);
    const paths = [
      work('feature') ? storedReadings(partitions, stream) : logged,
      work('streaming-rules', 'alerting') ? alertedReadings(partitions, 'rules', stream) : logged,
      hasEvents && work('online-scoring', 'alerting') ? alertedReadings(partitions, 'predictions', stream) : logged,
    ];
    return { processed: Math.min(...paths), takers: Math.max(1, replicas('ingest').length) };
  };
}
