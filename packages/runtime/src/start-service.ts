import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, migrate } from '@portent/database';
import { Counter, type Registry } from 'prom-client';
import { Consumer } from './consumer/loop.ts';
import { Health } from './health.ts';
import { HEARTBEAT_MS } from './peers.ts';
import type { Runtime, Service } from './service.ts';

const REPORT_OFFSETS_MS = 200;

type Shared = Pick<Runtime, 'project' | 'topics' | 'router' | 'peers' | 'log' | 'onStop'> & { metrics: Registry };

export async function startService(
  service: Service,
  database: Database,
  { metrics, ...shared }: Shared,
): Promise<void> {
  const { topics, peers, onStop } = shared;
  const log = shared.log.child({ service: service.name });
  const health = new Health(log);

  const every: Runtime['every'] = (pauseMs, name, task) => {
    const stopping = new AbortController();
    const loop = (async () => {
      while (await sleep(pauseMs, true, { signal: stopping.signal }).catch(() => false)) {
        await task().then(
          () => health.succeeded(name),
          (error) => health.failed(name, error),
        );
      }
    })();
    onStop(() => {
      stopping.abort();
      return loop;
    });
  };

  for (const schema of service.schemas) await migrate(database, schema);
  await service.start({
    ...shared,
    database,
    log,
    every,
    counter(name, help, labelNames) {
      const counter = new Counter<string>({ name: `portent_${name}_total`, help, labelNames, registers: [metrics] });
      return (labels, by = 1) => counter.inc(labels, by);
    },
    async consume(spec) {
      const consumer = new Consumer(service.name, spec, database, topics, health, log);
      await consumer.start();
      onStop(() => consumer.stop());
      every(REPORT_OFFSETS_MS, 'reporting progress', () => consumer.reportOffsets());
    },
  });

  await peers.beat(service.name, null);
  onStop(() => peers.leave(service.name));
  every(HEARTBEAT_MS, 'the heartbeat', () => peers.beat(service.name, health.error));
}
