// From the messages of outside producers to readings. It touches nothing but the cleaner, so any thread can run it.
import type { Incoming } from '@portent/bus';
import { toEntityId } from '@portent/contracts';
import { messageOf } from '@portent/errors';
import { decodeText } from '@portent/project';
import { BEFORE_ALL_MS, parseInstant } from '@portent/time';
import { type Frames, takeFrames } from '../accept/clean-upload.ts';
import type { Cleaner, CleanerStream } from '../accept/cleaner.ts';
import { parseRecords, Unreadable } from '../accept/json-records.ts';
import { describe, isRecord } from '../accept/values.ts';
import { countsToTake } from './merge.ts';

/** With `keyBinds`, a reading may not name another entity than the key does. */
export type Message = Omit<Incoming, 'offset'> & { keyBinds?: boolean };

/** Messages of one partition or session, in order. */
export interface Queue {
  messages: Message[];
  hasMore: boolean;
}

export interface CleanedMessages extends Frames {
  /** How many messages of each queue were taken. */
  counts: number[];
  rejectedCount: number;
  /** The messages of which a reading was refused, each with the first reason. */
  refused: { queue: number; index: number; reason: string }[];
}

interface Reading {
  record: unknown;
  /** As the stream's clock counts it. */
  timeMs: number;
  queue: number;
  index: number;
}

/** In the order of the readings' times, whichever queue they came by. */
export function cleanMessages(cleaner: Cleaner, queues: Queue[], arrivalMs: number): CleanedMessages {
  const { stream } = cleaner;
  const all: Reading[] = [];
  const runs = queues.map(({ messages, hasMore }, queue) => ({
    hasMore,
    timesMs: messages.map((message, index) => {
      let timeMs = BEFORE_ALL_MS;
      for (const record of recordsOf(stream, message)) {
        const sentMs = isRecord(record) ? parseInstant(record[stream.time], stream.timezone) : null;
        timeMs = Math.min(arrivalMs, sentMs ?? BEFORE_ALL_MS);
        all.push({ record, timeMs, queue, index });
      }
      return timeMs;
    }),
  }));
  const counts = countsToTake(runs);
  const readings = all.filter(({ queue, index }) => index < counts[queue]).sort((a, b) => a.timeMs - b.timeMs);

  const refused = new Map<Message, CleanedMessages['refused'][number]>();
  for (const { record, queue, index } of readings) {
    const reason = record instanceof Unreadable ? record.reason : cleaner.add(record, arrivalMs);
    if (reason && !refused.has(queues[queue].messages[index]))
      refused.set(queues[queue].messages[index], { queue, index, reason });
  }
  const rejectedCount = readings.length - cleaner.accepted;
  return { ...takeFrames(cleaner), counts, rejectedCount, refused: [...refused.values()] };
}

/** The message's key names the entity of a reading that does not. */
function recordsOf({ key }: CleanerStream, message: Message): unknown[] {
  if (message.unreadable) return [new Unreadable(message.unreadable)];
  // It tells a compacted topic to forget a key, or an MQTT broker to clear a retained message, and is no mistake.
  if (message.value.length === 0) return [];
  let records: unknown[];
  try {
    records = parseRecords(decodeText(message.value), 'json');
  } catch (error) {
    return [new Unreadable(messageOf(error))];
  }
  return records.map((record) => {
    if (!isRecord(record) || record instanceof Unreadable) return record;
    record[key] ??= message.key;
    if (!message.keyBinds || message.key === undefined || isSameEntity(record[key], message.key)) return record;
    return new Unreadable(`"${key}" is ${describe(record[key])}, but the topic names ${describe(message.key)}`);
  });
}

function isSameEntity(named: unknown, key: string): boolean {
  return typeof named !== 'object' && toEntityId(named) === toEntityId(key);
}
