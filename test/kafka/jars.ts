import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { KAFKA_VERSION } from './broker.ts';

const run = promisify(execFile);
const MIN_JAVA_VERSION = 17;
const FETCH_TIMEOUT_MS = 10 * 60_000;
const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>portent</groupId><artifactId>local-kafka</artifactId><version>1</version>
  <dependencies>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${KAFKA_VERSION}</version></dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
  </dependencies>
</project>`;

const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'portent');
const jars = join(cache, `kafka-${KAFKA_VERSION}`);
// On Windows mvn is a batch file, which needs a shell.
const shell = process.platform === 'win32';

/** What must be installed before Kafka can run from its jars. */
export async function missingTools(): Promise<string[]> {
  const missing: string[] = [];
  const java = await run('java', ['-version']).catch(() => undefined);
  const javaVersion = Number(/version "(\d+)/.exec(java?.stderr ?? '')?.[1] ?? 0);
  if (javaVersion < MIN_JAVA_VERSION) missing.push(`Java ${MIN_JAVA_VERSION} or later`);
  if (!existsSync(jars) && !(await run('mvn', ['--version'], { shell }).catch(() => undefined))) missing.push('Maven');
  return missing;
}

/** The class path of Kafka's jars, which are fetched on first use. */
export async function kafkaClassPath(): Promise<string> {
  if (!existsSync(jars)) await fetchJars();
  return join(jars, '*');
}

async function fetchJars(): Promise<void> {
  console.error(`Fetching Kafka ${KAFKA_VERSION} with Maven into ${jars}...`);
  await mkdir(cache, { recursive: true });
  const staging = await mkdtemp(join(cache, 'fetching-'));
  try {
    await writeFile(join(staging, 'pom.xml'), POM);
    const goal = ['--batch-mode', '--quiet', 'dependency:copy-dependencies', '-DoutputDirectory=jars'];
    await run('mvn', goal, { cwd: staging, shell, timeout: FETCH_TIMEOUT_MS }).catch(
      (error: Error & { stdout?: string }) => {
        throw new Error(`Maven could not fetch Kafka:\n${error.stdout || error.message}`);
      },
    );
    // The folder appears whole or not at all, and another process may have got there first.
    await rename(join(staging, 'jars'), jars).catch((error: unknown) => {
      if (!existsSync(jars)) throw error;
    });
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}
