import type { Runtime } from '@portent/runtime';
import { formatDuration } from '@portent/time';
import type { Links } from '../links.ts';
import { abandon, adoptReceivers } from './delivery-store.ts';
import { DeliveryWorker } from './delivery-worker.ts';
import { Dispatcher, WAITING } from './dispatcher.ts';
import { Composer } from './messages.ts';
import { serveDeliveries } from './routes.ts';

const PAUSE_MS = 500;
const GIVE_UP_PAUSE_MS = 2000;
/** In a flood of changes, a request leaves the rest to the timer after this long. */
const DISPATCH_NOW_MS = 2000;

/**
 * Starts a task for each receiver, so that a slow or failing receiver delays no other. Returns a function that
 * dispatches waiting changes at once.
 */
export async function startNotifying(
  { project, database, router, counter, every, log }: Runtime,
  links: Links,
): Promise<() => Promise<void>> {
  const { receivers } = project.notifications;
  await adoptReceivers(database, [...receivers.keys()], Date.now());
  const now = () => Date.now();
  const composer = new Composer(project, links);
  const dispatcher = new Dispatcher(project, database, composer);
  every(
    PAUSE_MS,
    'dispatching alerts',
    (stopping) => dispatcher.run(now, stopping),
    () => [WAITING, now()],
  );

  const count = counter('delivery_attempts', 'Attempts to deliver a message to a receiver', ['receiver', 'outcome']);
  const workers = new Map(
    [...receivers].map(([name, one]) => [name, new DeliveryWorker(one, { sql: database, links, log, now, count })]),
  );
  for (const [name, worker] of workers)
    every(
      PAUSE_MS,
      `delivering to ${name}`,
      (stopping) => worker.run(stopping),
      () => worker.probe(),
    );

  const limitMs = project.alerts.give_up_after;
  every(
    GIVE_UP_PAUSE_MS,
    'giving up old deliveries',
    () => abandon(database, ['created_ms < $1', now() - limitMs], `Given up after ${formatDuration(limitMs)}.`, now()),
    () => ["SELECT FROM alerting.deliveries WHERE status = 'pending' AND created_ms < $1", now() - limitMs],
  );
  serveDeliveries(router, database, workers, composer);
  return () => dispatcher.run(now, AbortSignal.timeout(DISPATCH_NOW_MS));
}
