import { embeddedLogWithin, type KafkaLog, openKafkaLog, type StoredLog } from '@portent/bus';
import { type Schema, Session, versionOf, visitEmbeddedPostgres } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type Deployment, readDeployment } from '@portent/runtime';
import { listSequences, listTables, listWholeTables, targetOf } from './catalogue.ts';
import { whileCommitsWait } from './cut.ts';
import { type Blocks, writeBackupFile } from './file-writer.ts';
import { packMessage } from './format.ts';
import { explained, type Job } from './job.ts';
import { Manifest } from './manifest.ts';
import { type Needed, neededRanges } from './needed-log.ts';

export interface Taken {
  manifest: Manifest;
  bytes: number;
  /** Messages that a service still needed, and Kafka has deleted. */
  lostMessages: number;
}

/** Writes the deployment as it is at one moment to `job.path`. `release` is this Portent's version. */
export function backUp(job: Job, release: string): Promise<Taken> {
  return explained('No backup was written', job, async (onEnd) => {
    const { config, signal } = job;
    const embedded = config.databaseUrl ? undefined : await visitEmbeddedPostgres(config.dataDir);
    if (embedded) onEnd(embedded.stop);
    const url = embedded?.url ?? String(config.databaseUrl);
    const session = await Session.open(url, 'portent backup');
    onEnd(() => session.close());
    await session.allowLongWork();

    const deployment = await readDeployment(session);
    if (!deployment) {
      throw new PortentError(
        'not-found',
        'Portent has never run on this database, so there is nothing to back up. Check --data-dir and DATABASE_URL.',
      );
    }
    let kafka: KafkaLog | undefined;
    if (deployment.bus === 'kafka') {
      if (!config.kafkaBrokers) {
        throw new PortentError(
          'invalid',
          'This database was set up on Kafka, which holds the readings of its open windows. Set KAFKA_BROKERS.',
        );
      }
      const opened = await openKafkaLog(config.kafkaBrokers, config.kafkaOptions);
      onEnd(opened.close);
      kafka = opened;
    }
    const log = kafka ?? embeddedLogWithin(session);

    const names = job.schemas.map(({ name }) => name);
    const tables = await listWholeTables(session, names);
    // Before the snapshot, since retention empties and drops partitions, and a snapshot does not hide that.
    await session.query(`BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY; LOCK ${tables} IN ACCESS SHARE MODE`);
    const takeSnapshot = async () => ({
      taken_at: new Date().toISOString(),
      sequences: await listSequences(session, names),
      needed: await neededRanges(session, log, deployment),
    });
    const { needed, ...moment } = await (kafka ? whileCommitsWait(url, signal, takeSnapshot) : takeSnapshot());
    const manifest = await describe(session, job.schemas, deployment, {
      ...moment,
      portent: release,
      log: needed.map(({ inTables }) => inTables),
    });

    const bytes = await writeBackupFile(job.path, signal, async (blocks) => {
      await blocks.add(Buffer.from(JSON.stringify(manifest)));
      await blocks.endSection();
      for (const table of manifest.tables) {
        for await (const piece of session.copyOut(targetOf(table))) await blocks.add(piece);
        await blocks.endSection();
      }
      await copyMessages(log, needed, blocks);
    });
    return { manifest, bytes, lostMessages: needed.reduce((sum, { lost }) => sum + lost, 0) };
  });
}

async function describe(
  snapshot: Session,
  schemas: Schema[],
  { partitions }: Deployment,
  known: Omit<Manifest, 'partitions' | 'schemas' | 'tables'>,
): Promise<Manifest> {
  const versions: Manifest['schemas'] = {};
  for (const schema of schemas) {
    const version = await versionOf(snapshot, schema);
    if (version > 0) versions[schema.name] = version;
  }
  const tables = await listTables(snapshot, Object.keys(versions));
  // A table that a restore would refuse must fail the backup now.
  const odd = tables.find((table) => !Manifest.shape.tables.element.safeParse(table).success);
  if (odd) {
    throw new PortentError(
      'conflict',
      `A backup cannot hold the table ${odd.name}, which Portent did not make. Move it to a schema of your own.`,
    );
  }
  return { ...known, partitions, schemas: versions, tables };
}

async function copyMessages(log: StoredLog, needed: Needed[], blocks: Blocks): Promise<void> {
  const ranges = needed.map(({ onBus }) => onBus);
  await log.read(ranges, async (range, messages) => {
    const index = ranges.indexOf(range);
    for (const message of messages) await blocks.add(packMessage(index, message));
  });
  await blocks.endSection();
}
