import type { Fetched, Incoming } from '@portent/bus';
import type { Database } from '@portent/database';
import { messageOf, PortentError } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { decodeText, type Stream } from '@portent/project';
import { keepDeadLetter } from '@portent/runtime';
import { BEFORE_ALL_MS, parseInstant } from '@portent/time';
import { takeFrames } from '../accept/clean-upload.ts';
import type { Cleaner } from '../accept/cleaner.ts';
import { parseRecords, Unreadable } from '../accept/json-records.ts';
import type { StreamLog } from '../accept/stream-log.ts';
import { isRecord } from '../accept/values.ts';
import { holdReadings, openCleaner } from '../entities/quarantine.ts';
import { countsToTake } from './merge.ts';

interface Needs {
  log: StreamLog;
  topic: string;
  database: Database;
  directory: EntityDirectory;
  count(labels: { stream: string; outcome: string }, by: number): void;
}

interface Parsed {
  partition: number;
  message: Incoming;
  readings: { record: unknown; timeMs: number }[];
}

/**
 * Takes readings from the topic that outside producers write. However they partitioned them, they go on by Portent's own
 * hash of the entity. Gives how many messages of each partition are now durable.
 */
export async function takeFromTopic(
  { log, topic, database, directory, count }: Needs,
  fetched: Fetched[],
): Promise<number[]> {
  const { stream, topics } = log;
  log.requestsInProgress++;
  try {
    const arrivalMs = Date.now();
    const parsed = fetched.map(({ partition, messages }) =>
      messages.map((message): Parsed => ({ partition, message, readings: readingsOf(stream, message, arrivalMs) })),
    );
    const counts = countsToTake(
      parsed.map((messages, at) => ({
        timesMs: messages.map(({ readings }) => readings.at(-1)?.timeMs ?? BEFORE_ALL_MS),
        hasMore: fetched[at].hasMore,
      })),
    );
    const readings = parsed
      .flatMap((messages, at) => messages.slice(0, counts[at]))
      .flatMap((source) => source.readings.map((reading) => ({ ...reading, source })))
      .sort((a, b) => a.timeMs - b.timeMs);

    const cleaner = await openCleaner(log, directory);
    const refused = new Map<Parsed, string>();
    for (const { record, source } of readings) {
      const reason = clean(cleaner, record, arrivalMs);
      if (reason && !refused.has(source)) refused.set(source, reason);
    }
    // A producer cannot be answered, so what would have been refused is kept.
    for (const [{ partition, message }, reason] of refused)
      await keepDeadLetter(database, topics, { consumer: 'ingest', topic, partition, reason }, message);
    const rejected = readings.length - cleaner.accepted;
    const accepted = await makeDurable({ log, database }, cleaner, rejected, arrivalMs);
    count({ stream: stream.name, outcome: 'accepted' }, accepted);
    count({ stream: stream.name, outcome: 'rejected' }, rejected);
    return counts;
  } finally {
    log.requestsInProgress--;
  }
}

/** Takes every reading of a message that was refused before, or none of them. Gives their number. */
export async function takeAgain(
  { log, database, directory }: Pick<Needs, 'log' | 'database' | 'directory'>,
  message: Pick<Incoming, 'key' | 'value'>,
): Promise<number> {
  const arrivalMs = Date.now();
  const cleaner = await openCleaner(log, directory);
  for (const { record } of readingsOf(log.stream, message, arrivalMs).sort((a, b) => a.timeMs - b.timeMs)) {
    const reason = clean(cleaner, record, arrivalMs);
    if (reason) throw new PortentError('invalid', `It still cannot be used: ${reason}`);
  }
  return makeDurable({ log, database }, cleaner, 0, arrivalMs);
}

/** Gives the reason if the record is refused. */
function clean(cleaner: Cleaner, record: unknown, arrivalMs: number) {
  return record instanceof Unreadable ? record.reason : cleaner.add(record, arrivalMs);
}

/** Puts what the cleaner has accepted in quarantine or in the log, and gives how many that is. */
async function makeDurable(
  { log, database }: Pick<Needs, 'log' | 'database'>,
  cleaner: Cleaner,
  rejected: number,
  arrivalMs: number,
): Promise<number> {
  const { accepted } = cleaner;
  const quarantined = await holdReadings(database, cleaner, arrivalMs);
  await log.append(takeFrames(cleaner), { accepted, rejected, quarantined, released: 0 });
  return accepted;
}

/** The message's key names the entity of a reading that does not. Times are as the stream's clock counts them. */
function readingsOf(
  { key, time, timezone }: Stream,
  message: Pick<Incoming, 'key' | 'value'>,
  arrivalMs: number,
): Parsed['readings'] {
  let records: unknown[];
  try {
    records = parseRecords(decodeText(message.value), 'json');
  } catch (error) {
    records = [new Unreadable(messageOf(error))];
  }
  return records.map((record) => {
    if (!isRecord(record) || record instanceof Unreadable) return { record, timeMs: BEFORE_ALL_MS };
    record[key] ??= message.key;
    return { record, timeMs: Math.min(arrivalMs, parseInstant(record[time], timezone) ?? BEFORE_ALL_MS) };
  });
}
