import { execFile, spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { brokerSettings, freePorts, HEAP_FLAGS, LOOPBACK, type StartingBroker } from './broker.ts';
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

export async function startFromJars(): Promise<StartingBroker> {
  const java = [...JAVA_FLAGS, '-cp', await kafkaClassPath()];
  const folder = await mkdtemp(join(tmpdir(), 'portent-kafka-'));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  const ports = await freePorts();
  const settingsFile = join(folder, 'server.properties');
  try {
    // A backslash is an escape in a properties file.
    const dataFolder = join(folder, 'data').replaceAll('\\', '/');
    const settings = Object.entries({ ...brokerSettings({ host: LOOPBACK, ...ports }), 'log.dirs': dataFolder });
    await writeFile(settingsFile, settings.map(([name, value]) => `${name}=${value}\n`).join(''));
    await promisify(execFile)('java', [
      ...java,
      'kafka.tools.StorageTool',
      'format',
      '-t',
      CLUSTER_ID,
      '-c',
      settingsFile,
    ]);
  } catch (error) {
    removeFolder();
    throw error;
  }

  const child = spawn('java', [...java, 'kafka.Kafka', settingsFile], { stdio: ['ignore', 'ignore', 'pipe'] });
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

  // The data is thrown away, so there is nothing for a graceful stop to save.
  const abandon = () => {
    child.kill('SIGKILL');
    removeFolder();
  };
  process.once('exit', abandon);
  return {
    brokers: `${LOOPBACK}:${ports.port}`,
    failure: () => failure,
    async stop() {
      child.kill('SIGKILL');
      await closed;
      process.off('exit', abandon);
      removeFolder();
    },
  };
}
