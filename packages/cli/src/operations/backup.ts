import { writeFileSync } from 'node:fs';
import type { Manifest } from '@portent/backup';
import { codeOf, messageOf } from '@portent/errors';
import { stopSignal } from '@portent/terminal';
import { formatBytes, formatCount, formatInstant } from '@portent/text';
import release from '../../../../package.json' with { type: 'json' };
import { dataDirOption, type Parent } from '../flags.ts';

export function addBackup(program: Parent): void {
  program
    .command('backup <file>')
    .description('Write all data to one file, whether or not Portent is running')
    .addOption(dataDirOption())
    .action(async (path, flags) => {
      const { backUp } = await import('@portent/backup');
      const { manifest, bytes, lostMessages } = await backUp(await jobOf(path, flags), release.version);
      console.log(`Wrote ${path} (${formatBytes(bytes)}): ${contentsOf(manifest)}.`);
      if (lostMessages > 0) {
        console.error(
          `Kafka has deleted ${formatCount(lostMessages, 'message')} that a service still needed, so the backup lacks them too. Raise the retention of the internal topics.`,
        );
      }
      console.error(
        'It does not hold environment variables and their secrets, Iceberg tables, or the files beside the project file. Keep those yourself.',
      );
    });
}

export function addRestore(program: Parent): void {
  program
    .command('restore <file>')
    .description('Fill an empty data folder or database from a backup')
    .addOption(dataDirOption())
    .option('--project <file>', "where to write the backup's project, unless that file exists", './portent.yaml')
    .action(async (path, flags) => {
      const job = await jobOf(path, flags);
      const { manifest, project, passedOver } = await (await import('@portent/backup')).restore(job);
      const { kafkaBrokers, topicPrefix, databaseUrl } = job.config;
      const bus = kafkaBrokers ? `Kafka, under the prefix ${topicPrefix}` : 'the embedded log';
      console.log(
        `Restored ${contentsOf(manifest)}, into ${databaseUrl ? 'your Postgres' : flags.dataDir} and ${bus}.`,
      );
      if (passedOver.length > 0) console.error(`Left out tables that Portent did not make: ${passedOver.join(', ')}.`);

      if (project !== undefined) {
        console.error(await offerProject(project, flags.project));
        const variables = (await import('@portent/project-files')).variablesNamedIn(project);
        if (variables.length > 0) console.error(`The project names these variables: ${variables.join(', ')}.`);
      }
      const folder = databaseUrl ? '' : ` --data-dir ${flags.dataDir}`;
      console.error(
        `Start it with "portent up --project ${flags.project}${folder}", with the same variables as now. It will notify the project's receivers, and take over the original's MQTT sessions if MQTT_URL is set.`,
      );
    });
}

async function jobOf(path: string, flags: { dataDir: string }) {
  const { configOf, SCHEMAS } = await import('@portent/server');
  return { path, config: configOf(flags), schemas: SCHEMAS, signal: stopSignal() };
}

function contentsOf({ tables, log, taken_at }: Manifest): string {
  const whole = new Set(tables.map(({ name, partition }) => partition?.of ?? name));
  const messages = log.reduce((sum, { from, to }) => sum + to - from, 0);
  return `${formatCount(whole.size, 'table')} and ${formatCount(messages, 'message')} of the log, as of ${formatInstant(taken_at)}`;
}

/** The data is restored by now, so nothing here is a failure. Returns what became of it. */
async function offerProject(text: string, path: string): Promise<string> {
  try {
    writeFileSync(path, text, { flag: 'wx', mode: 0o600 });
    return `Wrote the project that was in force to ${path}.`;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST')
      return `Could not write the project to ${path}: ${messageOf(error)}. Its text is in the table runtime.projects.`;
  }
  try {
    if ((await import('@portent/project-files')).readUserText(path) === text)
      return `${path} is the project that was in force.`;
  } catch {
    // An unreadable file counts as a different project.
  }
  const beside = `${path}.restored`;
  const differs = `${path} differs from the project that was in force, and stays as it is.`;
  return path.endsWith('.restored') ? differs : `${differs} ${await offerProject(text, beside)}`;
}
