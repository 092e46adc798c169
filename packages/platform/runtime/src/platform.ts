import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Database, hasEmbeddedPostgres, migrate, Session, startEmbeddedPostgres } from '@portent/database';
import { messageOf, PortentError } from '@portent/errors';
import type { Project } from '@portent/project';
import { pino } from 'pino';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { Access } from './access/access.ts';
import { needsStoredKeys, noKeys } from './access/settings.ts';
import type { Config } from './config.ts';
import { openTopics } from './deployment.ts';
import { fullDiskAt } from './full-disk.ts';
import { Health } from './health.ts';
import { startHttpServer } from './http/server.ts';
import { ANY_SILENT, Peers } from './peers.ts';
import { ProjectWatch } from './projects/project-watch.ts';
import { type Objections, revisionToStart, type Start } from './projects/revisions.ts';
import { RunningService } from './running-service.ts';
import { Probes } from './scheduling/probes.ts';
import { Scope } from './scheduling/scope.ts';
import { PLATFORM_SCHEMAS } from './schemas.ts';
import type { Service } from './service.ts';

const FROZEN_PAUSE_MS = 5000;
const REVIVE_PAUSE_MS = 1000;
const READY_PATIENCE_MS = 4000;

export interface Platform {
  url: string;
  /** Undefined if no service serves gRPC, or the port is taken. */
  grpcPort?: number;
  start: Start;
  stop(): Promise<void>;
}

/**
 * Runs services in this process, in the given order, behind one port. A changed project file is not applied if
 * `objections` refuses it.
 */
export async function startPlatform(
  config: Config,
  file: Project,
  services: Service[],
  objections?: Objections,
): Promise<Platform> {
  // A new folder can have none, so that is said before a port is opened or anything is written.
  if (needsStoredKeys(config) && !config.databaseUrl && !hasEmbeddedPostgres(config.dataDir)) throw noKeys(config);
  const log = pino(
    { level: config.logLevel, base: undefined, timestamp: pino.stdTimeFunctions.isoTime },
    process.stderr,
  );
  const metrics = new Registry();
  collectDefaultMetrics({ register: metrics, eventLoopMonitoringPrecision: 100 });

  // Stopping undoes each list from its end: first the services' work, then the port, then the connections that requests
  // used.
  const work: (() => unknown)[] = [];
  const connections: (() => unknown)[] = [];
  let whyNotReady = async (): Promise<string | null> => 'Portent is starting.';

  const causeOfOutage = () => (config.databaseUrl ? undefined : fullDiskAt(config.dataDir));

  // The port opens first, so that a busy port is reported before anything else has started.
  const http = await startHttpServer(config, {
    metrics,
    log,
    withGrpc: services.some(({ servesGrpc }) => servesGrpc),
    whyNotReady: () => whyNotReady(),
    causeOfOutage,
  });

  async function stop(): Promise<void> {
    whyNotReady = async () => 'Portent is stopping.';
    for (const step of [...work.splice(0).reverse(), http.close, ...connections.splice(0).reverse()]) {
      try {
        await step();
      } catch (error) {
        log.warn({ err: error }, 'a step of stopping failed');
      }
    }
  }

  try {
    const embedded = config.databaseUrl ? undefined : await startEmbeddedPostgres(config.dataDir);
    if (embedded) connections.push(embedded.stop);
    const connectionName = `portent ${randomUUID()}`;
    const connect = () => {
      const database = new Database(embedded?.url ?? String(config.databaseUrl), connectionName);
      connections.push(() => database.close());
      return database;
    };
    // A session finds a pooler that cannot work, before any setting is left on connections that others share.
    if (config.databaseUrl) await (await Session.open(config.databaseUrl, connectionName)).close();
    const database = connect();
    const whyNoDatabase = () => database.query('SELECT 1').then(() => null, messageOf);
    const failure = await whyNoDatabase();
    if (failure) throw new PortentError('unavailable', `Cannot connect to Postgres: ${failure}. Check DATABASE_URL.`);
    for (const schema of PLATFORM_SCHEMAS) await migrate(database, schema);
    const probes = new Probes(database);
    const ofProcess = new Scope(new Health(log), probes);
    work.push(() => ofProcess.stop());
    if (embedded)
      ofProcess.every(REVIVE_PAUSE_MS, 'keeping Postgres running', async () => {
        if (await embedded.revive()) log.warn('the embedded Postgres had died, and was started again');
      });
    const access = new Access(config, database, log, metrics);
    await access.start(ofProcess);
    http.router.access = access;

    const topics = await openTopics(config, database, log);
    connections.push(() => topics.bus.close());
    const names = services.map(({ name }) => name);
    const peers = new Peers(database, config.advertisedUrl ?? http.url, names, access.ownKey);
    ofProcess.every(
      FROZEN_PAUSE_MS,
      'looking for frozen processes',
      () => peers.endFrozenTransactions(),
      () => [ANY_SILENT],
    );
    const start = await revisionToStart(database, file, objections);
    const watch = new ProjectWatch(database, start);
    const running: RunningService[] = [];
    // Each service has its own pool, so that a busy service cannot starve the others.
    for (const service of services) {
      const one = new RunningService(service, connect(), {
        config,
        topics,
        router: http.router,
        peers,
        log,
        metrics,
        watch,
        probes,
      });
      running.push(one);
      work.push(() => one.stop());
      await one.start(start);
    }
    work.push(watch.follow(running, probes));
    whyNotReady = async () => {
      if (database.isSilent) return 'The database has stopped answering. Portent is connecting again.';
      const failure = await Promise.race([whyNoDatabase(), sleep(READY_PATIENCE_MS, 'no answer', { ref: false })]);
      return failure ? (causeOfOutage() ?? 'The database cannot be reached.') : null;
    };
    return { url: http.url, grpcPort: http.grpcPort, start, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
