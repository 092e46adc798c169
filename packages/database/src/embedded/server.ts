import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, PortentError } from '@portent/errors';
import { Database } from '../database.ts';
import { Cluster } from './cluster.ts';

export interface EmbeddedPostgres {
  url: string;
  stop(): Promise<void>;
}

const POLL_MS = 25;
/** Recovery after a crash can have gigabytes of log to replay. */
const START_TIMEOUT_MS = 300_000;
const STOP_TIMEOUT_MS = 60_000;
const CANNOT_CONNECT_NOW = '57P03';

/** Starts a real Postgres in the data folder, or adopts the one that a killed Portent left running there. */
export async function startEmbeddedPostgres(dataDir: string): Promise<EmbeddedPostgres> {
  const cluster = new Cluster(join(resolve(dataDir), 'postgres'));
  const urlOf = (port: number) => `postgres://portent:${cluster.password}@127.0.0.1:${port}/postgres?sslmode=disable`;

  let server = cluster.lastServer();
  if (server && !(await answers(urlOf(server.port), () => false))) server = undefined;
  if (!server) {
    const port = await freePort();
    const child = await cluster.start(port);
    const stopEarly = () => child.kill('SIGINT');
    process.once('exit', stopEarly);
    const isUp = await answers(urlOf(port), () => child.exitCode === null && child.signalCode === null);
    process.off('exit', stopEarly);
    child.unref();
    if (!isUp || child.pid === undefined) throw cluster.failure('did not start');
    server = { pid: child.pid, port };
  }

  const url = urlOf(server.port);
  const owner = new Database(url);
  if (!(await owner.claim('data folder'))) {
    await owner.close();
    throw new PortentError('conflict', `Another Portent is using ${dataDir}. Stop it, or choose another --data-dir.`);
  }

  const { pid } = server;
  const isRunning = () => cluster.lastServer()?.pid === pid;
  // For Postgres, SIGINT means to roll back what is open and shut down cleanly.
  const shutDown = () => isRunning() && signal(pid, 'SIGINT');
  process.once('exit', shutDown);
  return {
    url,
    async stop() {
      await owner.close();
      shutDown();
      const deadlineMs = Date.now() + STOP_TIMEOUT_MS;
      while (isRunning() && signal(pid, 0) && Date.now() < deadlineMs) await sleep(POLL_MS);
      // It removes its lock file just before it exits.
      await sleep(POLL_MS);
      process.off('exit', shutDown);
    },
  };
}

/** Waits while the server says that it is starting or stopping, or while `mayYetListen`. */
async function answers(url: string, mayYetListen: () => boolean): Promise<boolean> {
  const database = new Database(url);
  try {
    for (const deadlineMs = Date.now() + START_TIMEOUT_MS; Date.now() < deadlineMs; await sleep(POLL_MS)) {
      try {
        await database.query('SELECT 1');
        return true;
      } catch (error) {
        if (codeOf(error) !== CANNOT_CONNECT_NOW && !mayYetListen()) break;
      }
    }
    return false;
  } finally {
    await database.close();
  }
}

function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
