import { existsSync } from 'node:fs';
import { rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { EMBEDDED_LOG } from '@portent/bus';
import { lockMigrations, migrateWithin, Session, type Sql, startEmbeddedPostgres } from '@portent/database';
import { PortentError } from '@portent/errors';
import { PLATFORM_SCHEMAS, replaceShifts, storedRevisions } from '@portent/runtime';
import { listWholeTables } from './catalogue.ts';
import { BackupFile } from './file-reader.ts';
import { explained, type Job } from './job.ts';
import { loadLog, openTarget } from './load-log.ts';
import { loadTables } from './load-tables.ts';
import { type Manifest, readManifest } from './manifest.ts';

export interface Restored {
  manifest: Manifest;
  /** The text of the project that is in force. */
  project?: string;
  /** Tables in Portent's schemas that none of its migrations makes. */
  passedOver: string[];
}

/** Fills an empty database from `job.path`, in one transaction. */
export function restore(job: Job): Promise<Restored> {
  return explained('Nothing was restored', job, async (onEnd) => {
    const { config, schemas } = job;
    const file = await BackupFile.open(job.path, job.signal);
    onEnd(() => file.close());
    const manifest = await readManifest(file, schemas);
    const { partitions } = manifest;
    if ((config.partitions ?? partitions) !== partitions) {
      throw new PortentError(
        'invalid',
        `The backup's state is split into ${partitions} partitions. Unset PORTENT_PARTITIONS, or set it to ${partitions}.`,
      );
    }

    let isDone = false;
    let url = config.databaseUrl;
    if (!url) {
      const [folder, cluster] = [config.dataDir, join(config.dataDir, 'postgres')];
      const [hadFolder, hadCluster] = [folder, cluster].map(existsSync);
      const embedded = await startEmbeddedPostgres(folder);
      onEnd(async () => {
        await embedded.stop();
        if (isDone || hadCluster) return;
        await rm(cluster, { recursive: true });
        if (!hadFolder) await rmdir(folder);
      });
      url = embedded.url;
    }
    const session = await Session.open(url, 'portent restore');
    onEnd(() => session.close());
    await session.allowLongWork();

    await session.query('BEGIN');
    // A service that starts meanwhile waits at its migrations, and then finds the restored data.
    await lockMigrations(session);
    await refuseUnlessEmpty(session, job);
    const target = await openTarget(session, config, partitions, onEnd);
    const passedOver = await loadTables(session, file, manifest, schemas);
    // Kafka cannot be rolled back, so it comes last. No database reads what a failure leaves there.
    const shifts = await loadLog(target, file, manifest, config.topicPrefix);

    // The steps below need the current platform tables. The services migrate their own schemas when they start.
    for (const schema of PLATFORM_SCHEMAS) await migrateWithin(session, schema);
    await replaceShifts(session, shifts);
    await session.query('UPDATE runtime.deployment SET bus = $1, topic_prefix = $2', [
      config.kafkaBrokers ? 'kafka' : 'embedded',
      config.topicPrefix,
    ]);
    // These are the original's processes, which the copy must never call.
    await session.query('DELETE FROM runtime.instances');
    const [newest] = await storedRevisions(session).rows(1);
    job.signal.throwIfAborted();
    await session.query('COMMIT');
    isDone = true;
    return { manifest, project: newest?.text, passedOver };
  });
}

async function refuseUnlessEmpty(sql: Sql, { config, schemas }: Job): Promise<void> {
  const [table] = await listWholeTables(
    sql,
    [...schemas, EMBEDDED_LOG].map(({ name }) => name),
  );
  if (!table) return;
  throw new PortentError(
    'conflict',
    config.databaseUrl
      ? `The database is not empty: it has the table ${table}. Create a new database, and name it in DATABASE_URL.`
      : `${config.dataDir} already holds Portent's data. Name a new folder with --data-dir, or move that one away.`,
  );
}
