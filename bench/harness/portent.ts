import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES, type ServiceName } from '@portent/contracts';
import { startEmbeddedPostgres } from '@portent/database';
import { COLD_CHAIN, Server } from '@portent/test/portent';
import { HOUR_MS, MINUTE_MS } from '@portent/time';
import { parse } from 'yaml';
import { withFolder } from './bench.ts';

export type Settings = Record<string, string>;

let deployments = 0;

/** With topics of its own. */
export const onKafka = (brokers: string) => ({ KAFKA_BROKERS: brokers, PORTENT_TOPIC_PREFIX: `bench${++deployments}` });

/** A copy to change. */
export const coldChain = () => parse(readFileSync(COLD_CHAIN, 'utf8'), { merge: true });

/** The 15-minute view and the rules. */
export function featuresAndRules() {
  const { models: _, features, ...project } = coldChain();
  return { ...project, features: { device_15m: features.device_15m } };
}

export function writeProject(folder: string, project: object): void {
  writeFileSync(join(folder, 'portent.yaml'), JSON.stringify(project));
  cpSync(join(dirname(COLD_CHAIN), 'models'), join(folder, 'models'), { recursive: true });
}

/** Runs the folder's project on whatever data an earlier start left there. */
export async function withServer<Result>(
  folder: string,
  settings: Settings,
  work: (server: Server) => Promise<Result>,
) {
  const args = ['--project', join(folder, 'portent.yaml'), '--data-dir', join(folder, 'data')];
  const server = await Server.up(args, settings);
  try {
    return await work(server);
  } catch (error) {
    console.error(`The end of Portent's log:\n${server.process.stderr.slice(-2000)}`);
    throw error;
  } finally {
    await server.process.stop();
  }
}

/** Starts with no data. */
export function withPortent<Result>(
  project: object,
  settings: Settings,
  work: (server: Server, folder: string) => Promise<Result>,
): Promise<Result> {
  return withFolder((folder) => {
    writeProject(folder, project);
    return withServer(folder, settings, (server) => work(server, folder));
  });
}

/** A process for each name, on Kafka and one new Postgres. `work` gets them in that order, once all are healthy. */
export function withServices<Result>(
  names: readonly ServiceName[],
  settings: Settings,
  work: (gateway: Server, servers: Server[]) => Promise<Result>,
  project: object = coldChain(),
): Promise<Result> {
  return withFolder(async (folder) => {
    writeProject(folder, project);
    const postgres = await startEmbeddedPostgres(folder);
    const starts = names.map((name) =>
      Server.up(['--project', join(folder, 'portent.yaml'), '--only', name], {
        ...settings,
        DATABASE_URL: postgres.url,
      }),
    );
    try {
      const servers = await Promise.all(starts);
      const gateway = servers[names.indexOf('gateway')];
      const isHealthy = async () =>
        (await gateway.client.call(ROUTES.status)).services.every(({ health }) => health === 'healthy');
      await until('every service to be healthy', isHealthy, 2 * MINUTE_MS);
      return await work(gateway, servers);
    } finally {
      await Promise.allSettled(starts.map(async (start) => (await start).process.stop()));
      await postgres.stop();
    }
  });
}

/** The first answer that is truthy. It asks seldom, because answering takes from what is measured. */
export async function until<Result>(what: string, ask: () => Promise<Result>, timeoutMs = HOUR_MS) {
  for (const deadlineMs = Date.now() + timeoutMs; Date.now() < deadlineMs; await sleep(100)) {
    const answer = await ask();
    if (answer) return answer as Exclude<NonNullable<Result>, false>;
  }
  throw new Error(`Gave up waiting for ${what}`);
}
