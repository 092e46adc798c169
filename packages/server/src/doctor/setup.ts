import { hasEmbeddedPostgres, hasTable, Session, visitEmbeddedPostgres } from '@portent/database';
import { PortentError } from '@portent/errors';
import { SOURCES } from '@portent/ingest';
import { loadProject } from '@portent/project-files';
import {
  deploymentOf,
  isKeyRequired,
  KEYS_NOT_REQUIRED,
  needsStoredKeys,
  noKeys,
  readDeployment,
  usersKeys,
} from '@portent/runtime';
import { stopSignal } from '@portent/terminal';
import { configOf } from '../settings.ts';
import { checkDisk } from './disk.ts';
import type { Notes } from './findings.ts';
import { checkKafka } from './kafka.ts';
import { checkModels, projectToRun } from './models.ts';
import { checkPostgres, checkSchemas } from './postgres.ts';

/** Checks what `up` would meet with these flags and this environment. It writes nothing. */
export async function checkSetup(
  notes: Notes,
  flags: { project?: string; dataDir: string; host: string },
): Promise<void> {
  const file = await notes.about('project').attempt((about) => {
    if (flags.project === undefined) return undefined;
    const project = loadProject(flags.project);
    about.ok(`${flags.project} is valid`);
    return project;
  });
  const config = await notes.about('settings').attempt((about) => configOf(flags, (text) => about.warning(text)));
  if (!config) return;
  if (!config.kafkaBrokers) notes.about('bus').ok('the embedded log, as KAFKA_BROKERS is not set');
  if (!config.databaseUrl) await notes.about('disk').attempt((about) => checkDisk(about, config.dataDir));

  const steps: (() => Promise<unknown>)[] = [];
  let stopping: AbortSignal | undefined;
  try {
    let isNew = false;
    const session = await notes.about('postgres').attempt(async (about) => {
      let url = config.databaseUrl;
      if (!url) {
        isNew = !hasEmbeddedPostgres(config.dataDir);
        if (isNew) return void about.ok(`"up" will create it in ${config.dataDir}`);
        // A signal must not end this process while a server that it started runs on.
        stopping = stopSignal();
        const embedded = await visitEmbeddedPostgres(config.dataDir);
        steps.unshift(embedded.stop);
        url = embedded.url;
      }
      const opened = await Session.open(url, 'portent doctor');
      steps.unshift(() => opened.close());
      await about.attempt(() => checkPostgres(about, opened, config));
      return opened;
    });
    // Tables that are newer than this code, or closed to this role, cannot be read.
    const isReadable = session && (await notes.about('schemas').attempt((about) => checkSchemas(about, session)));
    const sql = isReadable ? session : undefined;
    const stored = sql && (await readDeployment(sql));
    const project = await notes.about('project').attempt((about) => projectToRun(about, file, stored && sql));

    const hasKeys = sql && (await hasTable(sql, 'access.keys')) && (await usersKeys(sql)).length > 0;
    if (needsStoredKeys(config) && (sql || isNew) && !hasKeys) notes.about('settings').problem(noKeys(config).message);
    if (hasKeys && !isKeyRequired(config)) notes.about('settings').warning(KEYS_NOT_REQUIRED);
    const deployment = await notes.about('settings').attempt(() => deploymentOf(config, stored));
    const { kafkaBrokers: brokers, kafkaOptions: options } = config;
    if (brokers && deployment) {
      const needs = { brokers, options, deployment, project, sql: stored && sql };
      await notes.about('kafka').attempt((about) => checkKafka(about, needs));
    }
    for (const source of SOURCES)
      await notes.about(source.name).attempt((about) => source.check?.(about, config, project));
    if (project) await notes.about('models').attempt((about) => checkModels(about, project, sql, stopping));
  } finally {
    for (const step of steps) await step();
  }
  if (stopping?.aborted) throw new PortentError('failed', 'The checks were interrupted.');
}
