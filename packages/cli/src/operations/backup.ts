import { readFileSync, writeFileSync } from 'node:fs';
import { backUp, type Manifest, restore } from '@portent/backup';
import { codeOf, messageOf } from '@portent/errors';
import { configOf, SCHEMAS } from '@portent/server';
import { stopSignal } from '@portent/terminal';
import { decodeText, formatBytes, formatCount, formatInstant } from '@portent/text';
import { parse } from 'yaml';
import release from '../../../../package.json' with { type: 'json' };

export async function runBackup(path: string, flags: { dataDir: string }): Promise<void> {
  const job = { path, config: configOf(flags), schemas: SCHEMAS, signal: stopSignal() };
  const { manifest, bytes, lostMessages } = await backUp(job, release.version);
  console.log(`Wrote ${path} (${formatBytes(bytes)}): ${contentsOf(manifest)}.`);
  if (lostMessages > 0) {
    console.error(
      `Kafka has deleted ${formatCount(lostMessages, 'message')} that a service still needed, so the backup lacks them too. Raise the retention of the internal topics.`,
    );
  }
  console.error(
    'It does not hold environment variables and their secrets, Iceberg tables, or the files beside the project file. Keep those yourself.',
  );
}

export async function runRestore(path: string, flags: { dataDir: string; project: string }): Promise<void> {
  const config = configOf(flags);
  const { manifest, project, passedOver } = await restore({ path, config, schemas: SCHEMAS, signal: stopSignal() });
  const bus = config.kafkaBrokers ? `Kafka, under the prefix ${config.topicPrefix}` : 'the embedded log';
  console.log(
    `Restored ${contentsOf(manifest)}, into ${config.databaseUrl ? 'your Postgres' : flags.dataDir} and ${bus}.`,
  );
  if (passedOver.length > 0) console.error(`Left out tables that Portent did not make: ${passedOver.join(', ')}.`);

  if (project !== undefined) {
    console.error(offerProject(project, flags.project));
    // Parsed, since comments may name others.
    const variables = new Set(Array.from(JSON.stringify(parse(project)).matchAll(/\$\{(\w+)\}/g), ([, name]) => name));
    if (variables.size > 0) console.error(`The project names these variables: ${[...variables].join(', ')}.`);
  }
  const folder = config.databaseUrl ? '' : ` --data-dir ${flags.dataDir}`;
  console.error(
    `Start it with "portent up --project ${flags.project}${folder}", with the same variables as now. It will notify the project's receivers, and take over the original's MQTT sessions if MQTT_URL is set.`,
  );
}

function contentsOf({ tables, log, taken_at }: Manifest): string {
  const whole = new Set(tables.map(({ name, partition }) => partition?.of ?? name));
  const messages = log.reduce((sum, { from, to }) => sum + to - from, 0);
  return `${formatCount(whole.size, 'table')} and ${formatCount(messages, 'message')} of the log, as of ${formatInstant(taken_at)}`;
}

/** The data is restored by now, so nothing here is a failure. Returns what became of it. */
function offerProject(text: string, path: string): string {
  try {
    writeFileSync(path, text, { flag: 'wx', mode: 0o600 });
    return `Wrote the project that was in force to ${path}.`;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST')
      return `Could not write the project to ${path}: ${messageOf(error)}. Its text is in the table runtime.projects.`;
  }
  try {
    if (decodeText(readFileSync(path)) === text) return `${path} is the project that was in force.`;
  } catch {
    // An unreadable file counts as a different project.
  }
  const beside = `${path}.restored`;
  const differs = `${path} differs from the project that was in force, and stays as it is.`;
  return path.endsWith('.restored') ? differs : `${differs} ${offerProject(text, beside)}`;
}
