import type { Incoming } from '@portent/bus';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import type { Cleaned } from '@portent/ingestion';
import { keepDeadLetter, type Log } from '@portent/runtime';
import { holdReadings, openCleaner } from '../entities/quarantine.ts';
import { type CleanedMessages, cleanMessages } from './clean-messages.ts';
import { type CleaningPool, isForThread } from './cleaning-pool.ts';
import { type InputMonitor, MAX_EXCERPT_LENGTH } from './input-monitor.ts';
import { type Message, packQueues, type Queue } from './packed-queues.ts';
import type { StreamLog } from './stream-log.ts';

/** What a source needs to get readings into one stream. */
export interface Intake {
  log: StreamLog;
  database: Database;
  directory: EntityDirectory;
  threads: CleaningPool;
  monitor: InputMonitor;
  count(labels: { stream: string; outcome: string }, by: number): void;
  /** Logs a note that an HTTP sender would have got in its answer. */
  warn(stream: string, note: string): void;
}

const MAX_WARNINGS = 100;

/** Logs each note once, since a producer repeats its mistake in every message. */
export function warnOnce(log: Log): Intake['warn'] {
  const told = new Set<string>();
  return (stream, note) => {
    if (told.size >= MAX_WARNINGS || told.has(`${stream} ${note}`)) return;
    told.add(`${stream} ${note}`);
    log.warn({ stream }, note);
  };
}

/** Resolves once the readings are durable and counted. */
export async function commit(
  { log, monitor, count }: Intake,
  cleaned: Omit<Cleaned, 'rejected'> & { quarantined: number },
  { history = false, more = false } = {},
): Promise<void> {
  const { accepted, rejectedCount: rejected, quarantined } = cleaned;
  const counted = { accepted, rejected, quarantined, released: 0 };
  await (history ? log.appendHistory(cleaned.messages, counted, { more }) : log.append(cleaned, counted));
  count({ stream: log.stream.name, outcome: 'accepted' }, accepted);
  count({ stream: log.stream.name, outcome: 'rejected' }, rejected);
  await monitor.observe(cleaned.observed);
}

/** Says where a message came from, so that it can be kept as a dead letter. */
export type LetterOf = (queue: number, index: number) => { topic: string; partition: number; message: Incoming };

/**
 * Waits until the log has room; the stream does not count as quiet meanwhile. Returns how many messages of each queue it
 * took, once each of their readings is durable or its message is a dead letter.
 */
export async function takeQueues(
  intake: Intake,
  queues: Queue[],
  letterOf: LetterOf,
  stopping: AbortSignal,
): Promise<number[]> {
  const { log, database, monitor } = intake;
  log.requestsInProgress++;
  try {
    await log.untilRoom(stopping);
    const { cleaned, hold } = await clean(intake, queues);
    const { counts, accepted, rejectedCount: rejected } = cleaned;
    for (const note of cleaned.notes) intake.warn(log.stream.name, note);
    if (accepted + rejected === 0) {
      await monitor.observe(cleaned.observed);
      return counts;
    }
    // A producer cannot be answered, so what would have been refused is kept.
    const letters = cleaned.refused.map(({ queue, index, reason }) => ({ ...letterOf(queue, index), reason }));
    for (const { message, ...origin } of letters)
      await keepDeadLetter(database, log.topics, { consumer: 'ingest', ...origin }, message);
    await monitor.refuse(
      letters.map(({ topic, reason, message }) => ({
        origin: topic,
        reason,
        message: message.value.toString('utf8', 0, MAX_EXCERPT_LENGTH),
      })),
    );
    await commit(intake, { ...cleaned, quarantined: await hold() });
    return counts;
  } finally {
    log.requestsInProgress--;
  }
}

/** Takes every reading of a message that was refused before, or none of them. Returns their number. */
export async function takeAgain(intake: Intake, message: Message): Promise<number> {
  const { cleaned, hold } = await clean(intake, [{ messages: [message], hasMore: false }]);
  const { accepted, refused } = cleaned;
  if (refused.length > 0 || accepted === 0)
    throw new PortentError('invalid', `It still cannot be used: ${refused[0]?.reason ?? 'it holds no reading'}`);
  await commit(intake, { ...cleaned, quarantined: await hold() });
  return accepted;
}

/** `hold` puts the readings of unknown entities in quarantine, and returns their number. */
async function clean(
  { log, database, directory, threads }: Intake,
  unpacked: Queue[],
): Promise<{ cleaned: CleanedMessages; hold(): Promise<number> }> {
  const { stream, topics } = log;
  const arrivalMs = Date.now();
  const present = { arrivalMs, watermarkMs: log.watermarkMs };
  const queues = packQueues(unpacked);
  if (isForThread(stream, queues.bytes.length)) {
    const cleaned = await threads.cleanMessages({ stream, partitions: topics.partitions, present }, queues);
    return { cleaned, hold: async () => 0 };
  }
  const cleaner = await openCleaner(log, directory, present);
  return { cleaned: cleanMessages(cleaner, queues, arrivalMs), hold: () => holdReadings(database, cleaner, arrivalMs) };
}
