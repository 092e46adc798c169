import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES, SERVICE_NAMES, type ServiceName } from '@portent/contracts';
import { inject } from 'vitest';
import { startPostgres } from './data-folder.ts';
import { eventually, Server, scratchFolder } from './portent.ts';

export const brokers = inject('kafkaBrokers');
/** Adds the repeats and variants for which .ci/run has no time. */
export const IS_LONG = Boolean(process.env.PORTENT_TEST_LONG);

/** Portent on one project, as one process or as one for each service. */
export interface Deployment {
  /** The gateway. */
  server: Server;
  topicPrefix: string;
  /** Only on Kafka. */
  databaseUrl?: string;
  /** Only embedded. */
  dataDir?: string;
  /** `kill -9`, then the same command again. Embedded, every service is the one process. */
  crash(service: ServiceName): Promise<void>;
  /** `kill -9`, until `revive`. Embedded, the next start is all of Portent. */
  kill(service: ServiceName): Promise<void>;
  revive(service: ServiceName): Promise<void>;
  replicasOf(service: ServiceName): Server[];
  stop(): Promise<void>;
}

export async function deployEmbedded(project: string, _extra: ServiceName[] = [], settings = {}): Promise<Deployment> {
  const folder = scratchFolder();
  const start = () => Server.up(['--project', project, '--data-dir', join(folder, 'data')], settings);
  const deployment: Deployment = {
    server: await start(),
    topicPrefix: 'portent',
    dataDir: join(folder, 'data'),
    crash: (service) => deployment.kill(service).then(() => deployment.revive(service)),
    async kill() {
      await deployment.server.process.stop('SIGKILL');
    },
    async revive() {
      deployment.server = await start();
    },
    replicasOf: () => [deployment.server],
    async stop() {
      await deployment.server.process.stop();
      rmSync(folder, { recursive: true });
    },
  };
  return deployment;
}

/** `extra` names services that get a second replica. */
export async function deployOnKafka(
  project: string,
  extra: ServiceName[] = [],
  settings = {},
): Promise<Deployment & { add(service: ServiceName): Promise<Server> }> {
  const folder = scratchFolder();
  const postgres = await startPostgres(folder);
  const topicPrefix = `test-${randomUUID().slice(0, 8)}`;
  const environment = {
    ...settings,
    KAFKA_BROKERS: brokers,
    DATABASE_URL: postgres.url,
    PORTENT_TOPIC_PREFIX: topicPrefix,
  };
  const start = (service: ServiceName) => Server.up(['--project', project, '--only', service], environment);
  // All at once, as an orchestrator would, on an empty database and without topics.
  const names = [...SERVICE_NAMES, ...extra];
  const servers = await Promise.all(names.map(start));
  const server = servers[names.indexOf('gateway')];
  await eventually('every service', async () =>
    (await server.client.call(ROUTES.status)).services.every(({ health }) => health === 'healthy'),
  );
  const deployment = {
    server,
    /** The caller stops it. */
    add: start,
    topicPrefix,
    databaseUrl: postgres.url,
    crash: (service) => deployment.kill(service).then(() => deployment.revive(service)),
    async kill(service) {
      await servers[names.indexOf(service)].process.stop('SIGKILL');
    },
    async revive(service) {
      servers[names.indexOf(service)] = await start(service);
    },
    replicasOf: (service) => servers.filter((_, index) => names[index] === service),
    async stop() {
      await Promise.all(servers.map(({ process }) => process.stop()));
      await postgres.stop();
      rmSync(folder, { recursive: true });
    },
  };
  return deployment;
}

export const DEPLOYMENTS = [
  { name: 'in one process', deploy: deployEmbedded, isAvailable: true, isKafka: false },
  {
    name: 'with a process for each service on Kafka',
    deploy: deployOnKafka,
    isAvailable: Boolean(brokers),
    isKafka: true,
  },
];

/** For a suite whose repeat on Kafka .ci/run has no time for. */
export const DEPLOYMENTS_IF_LONG = DEPLOYMENTS.filter(({ isKafka }) => IS_LONG || !isKafka);

/** For a suite with failover tests, which need Kafka. There it replaces the run in one process, unless there is time for both. */
export const DEPLOYMENTS_WITH_FAILOVER = DEPLOYMENTS.filter(({ isKafka }) => IS_LONG || isKafka === Boolean(brokers));
