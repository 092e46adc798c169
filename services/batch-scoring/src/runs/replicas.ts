import { Client } from '@portent/client';
import { INTERNAL_ROUTES, type ScheduledRun } from '@portent/contracts';
import type { Runtime } from '@portent/runtime';

/** After this the caller takes the run itself, and so waits on its lock if the replica is only slow. */
const RUN_TIMEOUT_MS = 120_000;

interface Needs extends Pick<Runtime, 'project' | 'peers' | 'log'> {
  runHere(run: ScheduledRun): Promise<unknown>;
}

/**
 * Spreads runs over the replicas. A model stays with its replica, so that it is loaded once. A run's id and lock make
 * it happen once, even if a replica dies during it and this replica takes it over.
 */
export async function shareRuns({ project, peers, log, runHere }: Needs, runs: ScheduledRun[]): Promise<void> {
  if (runs.length === 0) return;
  const alive = (await peers.alive()).filter(({ service }) => service === 'batch-scoring').map(({ url }) => url);
  const urls = [...new Set([peers.ownUrl, ...alive])].sort();
  const names = [...project.models.keys()];
  const results = await Promise.allSettled(
    runs.map((run) => {
      const url = urls[names.indexOf(run.model) % urls.length];
      if (url === peers.ownUrl) return runHere(run);
      return new Client(url, peers.apiKey)
        .call(INTERNAL_ROUTES.runScheduled, { body: run, signal: AbortSignal.timeout(RUN_TIMEOUT_MS) })
        .catch((error) => {
          log.warn({ err: error, model: run.model, replica: url }, 'taking over a run');
          return runHere(run);
        });
    }),
  );
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}
