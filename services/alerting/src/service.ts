import { Signal, TOPICS } from '@portent/contracts';
import { EntityDirectory, FEATURE_STORE } from '@portent/feature-store';
import { jsonCodec, type Service } from '@portent/runtime';
import { escalateOverdue } from './escalation.ts';
import { EventStream } from './event-stream.ts';
import { alertPartition } from './handler.ts';
import tables from './migrations/001-alerting.sql?raw';
import { serveAlerts } from './routes.ts';
import { Outbox } from './store/outbox.ts';

const DEADLINE_PAUSE_MS = 1000;
const EVENT_PAUSE_MS = 100;

export const alerting: Service = {
  name: 'alerting',
  schemas: [FEATURE_STORE, { name: 'alerting', migrations: [tables] }],

  async start({ project, database, topics, router, consume, every, lasting }) {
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

    lasting('event stream', (scope) => {
      const events = new EventStream(database);
      scope.onStop(() => events.close());
      scope.every(EVENT_PAUSE_MS, 'the event stream', () => events.deliver(Date.now()));
      events.serve(router);
    });
    serveAlerts(router, database, outbox);
  },
};
