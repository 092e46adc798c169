import { execFile, spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePorts } from '../support/ports.ts';
import { brokerSettings, HEAP_FLAGS, LOOPBACK, type StartingBroker, type Variation } from './broker.ts';
import { kafkaClassPath } from './jars.ts';

const CLUSTER_ID = 'cG9ydGVudC1sb2NhbC0wMQ';
const KEPT_LOG_CHARS = 4000;
const JAVA_FLAGS = [
  ...HEAP_FLAGS,
  '-XX:+UseSerialGC',
  // A killed JVM would leave this statistics file behind.
  '-XX:-UsePerfData',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
];

export async function startFromJars(variation?: Variation): Promise<StartingBroker> {
  const java = [...JAVA_FLAGS, '-cp', await kafkaClassPath()];
  const folder = await mkdtemp(join(tmpdir(), 'portent-kafka-'));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  const [port, controllerPort] = await freePorts(2);
  const settingsFile = join(folder, 'server.properties');
  try {
    // A backslash is an escape in a properties file.
    const dataFolder = join(folder, 'data').replaceAll('\\', '/');
    const usual = brokerSettings({ host: LOOPBACK, port, controllerPort });
    const settings = Object.entries({ ...usual, ...variation?.settings(usual), 'log.dirs': dataFolder });
    await writeFile(settingsFile, settings.map(([name, value]) => `${name}=${value}\n`).join(''));
    await promisify(execFile)('java', [
      ...java,
      'kafka.tools.StorageTool',
      'format',
      '-t',
      CLUSTER_ID,
      '-c',
      settingsFile,
      ...(variation?.formatArguments ?? []),
    ]);
  } catch (error) {
    removeFolder();
    throw error;
  }

  let running = launch([...java, 'kafka.Kafka', settingsFile]);
  // The data is thrown away, so there is nothing for a graceful stop to save.
  const abandon = () => {
    running.kill();
    removeFolder();
  };
  process.once('exit', abandon);
  return {
    brokers: `${LOOPBACK}:${port}`,
    failure: () => running.failure(),
    crash: () => running.kill(),
    async revive() {
      if (!running.failure()) throw new Error('Kafka is still running');
      running = launch([...java, 'kafka.Kafka', settingsFile]);
    },
    async stop() {
      await running.kill();
      process.off('exit', abandon);
      removeFolder();
    },
  };
}

function launch(args: string[]) {
  const child = spawn('java', args, { stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  let failure: string | undefined;
  child.stderr.on('data', (chunk) => {
    log = `${log}${chunk}`.slice(-KEPT_LOG_CHARS);
  });
  child.on('error', (error) => {
    log += error.message;
  });
  const closed = new Promise<void>((resolve) => {
    child.on('close', (status, signal) => {
      failure = `Kafka ended (${signal ?? `exit status ${status}`}):\n${log}`;
      resolve();
    });
  });
  return {
    failure: () => failure,
    kill() {
      child.kill('SIGKILL');
      return closed;
    },
  };
}
