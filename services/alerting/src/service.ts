import { Signal, TOPICS } from '@portent/contracts';
import { sweepPauseMs } from '@portent/database';
import { EntityDirectory, FEATURE_STORE, RowReader } from '@portent/feature-store';
import { jsonCodec, type Service } from '@portent/runtime';
import { escalateOverdue } from './escalation.ts';
import { EventStream } from './event-stream.ts';
import { alertPartition } from './handler.ts';
import tables from './migrations/001-alerting.sql?raw';
import { serveAlerts } from './routes.ts';
import { expireAlerts } from './store/expiry.ts';
import { Outbox } from './store/outbox.ts';
import { watch } from './watch/watch.ts';

const DEADLINE_PAUSE_MS = 1000;
const EVENT_PAUSE_MS = 100;
const WATCH_PAUSE_MS = 1000;
/** Services that start together get this long to do what fell due just before they stopped. */
const WATCH_AFTER_MS = 5000;

export const alerting: Service = {
  name: 'alerting',
  schemas: [FEATURE_STORE, { name: 'alerting', migrations: [tables] }],

  async start({ project, database, topics, router, peers, consume, every, lasting }) {
    const directory = new EntityDirectory(database, project);
    const outbox = new Outbox(database, topics);
    await consume({
      topic: TOPICS.signals,
      decode: jsonCodec(Signal).decode,
      open: (_partition, _saved, counts) => alertPartition({ project, directory, outbox }, counts),
    });
    every(DEADLINE_PAUSE_MS, 'escalating and sending alerts', async () => {
      await escalateOverdue(database, project.alerts, Date.now());
      await outbox.send();
    });

    const keepMs = project.retention.alerts;
    every(sweepPauseMs(keepMs), 'retention', () => expireAlerts(database, keepMs, Date.now()));

    const readers = new Map<string, RowReader>();
    for (const [name, { view }] of project.models) readers.set(name, await RowReader.open(database, view));
    const watchFromMs = Date.now() + WATCH_AFTER_MS;
    every(WATCH_PAUSE_MS, 'watching scores and features', async () => {
      if (Date.now() >= watchFromMs) await watch({ project, database, directory, peers, readers }, Date.now());
    });

    lasting('event stream', (scope) => {
      const events = new EventStream(database);
      scope.onStop(() => events.close());
      scope.every(EVENT_PAUSE_MS, 'the event stream', () => events.deliver(Date.now()));
      events.serve(router);
    });
    serveAlerts(router, project, database, outbox);
  },
};
