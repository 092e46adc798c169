import { neededRanges } from '@portent/backup';
import { inspectKafka, type KafkaOptions, openKafkaLog, type TopicFacts } from '@portent/bus';
import type { Sql } from '@portent/database';
import type { Project } from '@portent/project';
import { type Deployment, topicSpecs } from '@portent/runtime';
import { formatCount, formatSpan } from '@portent/text';
import { DAY_MS, MINUTE_MS } from '@portent/time';
import type { Notes } from './findings.ts';

/** Portent's writes stay below this, which Kafka's default allows. */
const MESSAGE_BYTES = 1_000_000;
/** Readings are only in the log until their tile has closed and its grace has passed. */
const LONGEST_TILE_MS = 15 * MINUTE_MS;

interface Needs {
  brokers: string[];
  options: KafkaOptions;
  deployment: Deployment;
  project?: Project;
  /** Set only if Portent has started on the database before. */
  sql?: Sql;
}

export async function checkKafka(notes: Notes, { brokers, options, deployment, project, sql }: Needs): Promise<void> {
  const { topic_prefix: prefix, partitions } = deployment;
  const streams = [...(project?.streams.values() ?? [])];
  const specs = topicSpecs(prefix, partitions);
  const externalTopics = streams.map(({ name }) => ({ name: `${prefix}.ingest.${name}`, partitions }));
  const found = await inspectKafka(brokers, options, specs, externalTopics);
  for (const refusal of found.refusals) notes.problem(refusal);
  if (found.refusals.length === 0) {
    const toCreate = found.missing.length > 0 ? `; "up" will create ${formatCount(found.missing.length, 'topic')}` : '';
    notes.ok(`${formatCount(found.brokers, 'broker')}, and every right that Portent needs${toCreate}`);
  }

  const internal = specs.filter(({ groups }) => groups.length > 0).map(({ name }) => name);
  const openMs = LONGEST_TILE_MS + Math.max(0, ...streams.map(({ graceMs }) => graceMs));
  // Topics mostly share their settings, so topics with the same fault share a finding.
  const faults = new Map<string, { level: Fault[0]; names: string[] }>();
  for (const topic of found.topics) {
    for (const [level, text] of faultsOf(topic, found.brokers, internal.includes(topic.name) ? openMs : undefined))
      faults.set(text, { level, names: [...(faults.get(text)?.names ?? []), topic.name] });
  }
  const topics = notes.about('topics');
  for (const [text, { level, names }] of faults) topics[level](`${names.sort().join(', ')}: ${text}`);
  if (faults.size === 0 && found.refusals.length === 0 && found.topics.length > 0)
    topics.ok(`the partitions, replicas and settings of ${found.topics.length} are fit for use`);

  if (!sql) return;
  const gone = internal.filter((name) => found.missing.includes(name));
  if (gone.length > 0) {
    topics.problem(
      `the database has read from ${gone.join(', ')}, which this cluster lacks. Point KAFKA_BROKERS at the original, or restore a backup.`,
    );
    return;
  }
  const log = await openKafkaLog(brokers, options);
  const needed = await topics.attempt(() => neededRanges(sql, log, deployment)).finally(log.close);
  const lost = needed?.reduce((sum, range) => sum + range.lost, 0);
  if (lost)
    topics.warning(
      `Kafka has deleted ${formatCount(lost, 'message')} that a service still needed. Raise retention.ms.`,
    );
}

type Fault = ['warning' | 'problem', string];

/** `openMs` is for a topic that services read: how long they need a message when nothing is down. */
function* faultsOf({ replicas, inSync, settings }: TopicFacts, brokers: number, openMs?: number): Generator<Fault> {
  // Kafka asks for no more replicas in sync than there are, but only since version 4.
  const leastInSync = settings?.minInSync ?? 1;
  if (inSync < Math.min(leastInSync, replicas))
    yield ['problem', 'too few replicas are in sync to take writes. Bring the missing brokers back.'];
  else if (leastInSync > replicas)
    yield [
      'warning',
      `min.insync.replicas is ${leastInSync}, above the number of replicas. Lower it, or add replicas.`,
    ];
  else if (inSync < replicas) yield ['warning', 'some replicas are out of sync. Check the brokers.'];
  if (replicas === 1 && brokers > 1)
    yield ['warning', 'there is one replica, so one lost broker loses messages. Reassign to more replicas.'];
  if (!settings) return;
  if (replicas >= 3 && leastInSync < 2)
    yield ['warning', 'a write may be acknowledged by one broker alone. Set min.insync.replicas=2.'];
  if (settings.maxMessageBytes < MESSAGE_BYTES)
    yield ['problem', `max.message.bytes is ${settings.maxMessageBytes}. Raise it to ${MESSAGE_BYTES} or more.`];
  if (openMs === undefined) return;
  const kept = `messages are kept for ${formatSpan(settings.retentionMs)}`;
  if (settings.retentionMs <= openMs)
    yield ['problem', `${kept}, and open windows need them for ${formatSpan(openMs)}. Raise retention.ms.`];
  else if (settings.retentionMs < DAY_MS)
    yield ['warning', `${kept}, so a longer outage loses readings. Raise retention.ms to a day or more.`];
  if (Number.isFinite(settings.retentionBytes))
    yield [
      'warning',
      'retention.bytes can delete messages that are still needed. Set it to -1, or well above an outage.',
    ];
}
