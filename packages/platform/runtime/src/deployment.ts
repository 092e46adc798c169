import { openEmbeddedBus, openKafkaBus } from '@portent/bus';
import { TOPICS, type Topic } from '@portent/contracts';
import { type Database, hasTable, type Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Config } from './config.ts';
import type { Log } from './log.ts';
import { withShifts } from './log-losses/shifted-bus.ts';
import { Topics, topicSpecs } from './topics.ts';

const DEFAULT_PARTITIONS = 8;

export interface Deployment {
  bus: string;
  topic_prefix: string;
  partitions: number;
}

/** Undefined until Portent has first started on the database. */
export async function readDeployment(sql: Sql): Promise<Deployment | undefined> {
  if (!(await hasTable(sql, 'runtime.deployment'))) return undefined;
  return (await sql.query<Deployment>('SELECT * FROM runtime.deployment'))[0];
}

/**
 * The deployment that the configuration asks for. Refuses a bus other than the bus whose offsets the database holds.
 */
export function deploymentOf(config: Config, stored: Deployment | undefined): Deployment {
  const wanted: Deployment = {
    bus: config.kafkaBrokers ? 'kafka' : 'embedded',
    topic_prefix: config.topicPrefix,
    partitions: config.partitions ?? stored?.partitions ?? DEFAULT_PARTITIONS,
  };
  if (stored) checkSame(stored, wanted);
  return wanted;
}

/** Opens the bus that the configuration names. */
export async function openTopics(config: Config, database: Database, log: Log): Promise<Topics> {
  const stored = await readDeployment(database);
  const wanted = deploymentOf(config, stored);

  const specs = topicSpecs(wanted.topic_prefix, wanted.partitions);
  const bus = config.kafkaBrokers
    ? await openKafkaBus(config.kafkaBrokers, specs, log, config.kafkaOptions)
    : await openEmbeddedBus(database.url, specs);
  try {
    const prefix = wanted.topic_prefix;
    const topics = new Topics(await withShifts({ bus, database, prefix, log }), prefix, wanted.partitions);
    if (stored) await checkOffsets(database, topics);
    else await record(database, topics, wanted);
    return topics;
  } catch (error) {
    await bus.close();
    throw error;
  }
}

/** Consumers start at the end of their topics, since what is there already belongs to an earlier database. */
async function record(database: Database, topics: Topics, wanted: Deployment): Promise<void> {
  await database.exclusively('deployment', async (sql) => {
    const stored = await readDeployment(sql);
    if (stored) return checkSame(stored, wanted);
    await sql.query('INSERT INTO runtime.deployment (bus, topic_prefix, partitions) VALUES ($1, $2, $3)', [
      wanted.bus,
      wanted.topic_prefix,
      wanted.partitions,
    ]);
    for (const topic of Object.values<Topic>(TOPICS)) {
      await sql.query(
        `INSERT INTO runtime.checkpoints (service, partition, next_offset, replay_offset)
         SELECT service, number - 1, start, start
         FROM unnest($1::text[]) service, unnest($2::bigint[]) WITH ORDINALITY AS ends (start, number)`,
        [topic.consumers, await topics.endOffsets(topic)],
      );
    }
  });
}

function checkSame(stored: Deployment, wanted: Deployment): void {
  const settings = [
    ['bus', stored.bus === 'kafka' ? 'on Kafka; set KAFKA_BROKERS' : 'on the embedded log; unset KAFKA_BROKERS'],
    ['topic_prefix', `with PORTENT_TOPIC_PREFIX=${stored.topic_prefix}; set that`],
    ['partitions', `with PORTENT_PARTITIONS=${stored.partitions}; set that`],
  ] as const;
  for (const [setting, fix] of settings) {
    if (stored[setting] === wanted[setting]) continue;
    const move = setting === 'partitions' ? '' : ' "portent backup" and "restore" move the data over.';
    throw new PortentError(
      'invalid',
      `This database was set up ${fix}, or use another --data-dir or DATABASE_URL.${move}`,
    );
  }
}

/**
 * Refuses a different Kafka cluster. A cluster that has lost only part of its log counts as the same, and reading goes
 * on.
 */
async function checkOffsets(database: Database, topics: Topics): Promise<void> {
  const checkpoints = await database.query<{ service: string; partition: number; next_offset: number }>(
    'SELECT service, partition, next_offset FROM runtime.checkpoints WHERE next_offset > 0',
  );
  const behind: Topic[] = [];
  let isKnown = false;
  for (const topic of Object.values<Topic>(TOPICS)) {
    const ofTopic = checkpoints.filter(({ service }) => topic.consumers.some((consumer) => consumer === service));
    const ends = ofTopic.length > 0 ? await topics.endOffsets(topic) : [];
    const held = ofTopic.filter(({ partition, next_offset }) => next_offset <= ends[partition]);
    isKnown ||= held.length > 0;
    if (held.length < ofTopic.length) behind.push(topic);
  }
  if (behind.length === 0 || (isKnown && topics.bus.inspector)) return;
  throw new PortentError(
    'conflict',
    `The database has read further than the topic ${topics.nameOf(behind[0])} goes, so the topic was emptied or this is ` +
      'another cluster. Point KAFKA_BROKERS at the original, or use another --data-dir or DATABASE_URL.',
  );
}
