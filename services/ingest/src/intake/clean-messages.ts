// Turns the messages of outside producers into readings. It touches only the cleaner, so any thread can run it.
import { ARRIVAL_TIME, toEntityId } from '@portent/contracts';
import { messageOf } from '@portent/errors';
import {
  type Cleaned,
  type Cleaner,
  describe,
  FlatJson,
  keysOf,
  maxReadingsOf,
  Picked,
  parseRecords,
  takeResult,
  tooManyReadings,
  Unreadable,
} from '@portent/ingestion';
import { decodeText } from '@portent/text/decode';
import { BEFORE_ALL_MS } from '@portent/time';
import { countsToTake } from './merge.ts';
import type { PackedQueue, PackedQueues } from './packed-queues.ts';

export interface CleanedMessages extends Omit<Cleaned, 'rejected'> {
  /** How many messages of each queue were taken. */
  counts: number[];
  /** The messages of which a reading was refused, each with the first reason. */
  refused: { queue: number; index: number; reason: string }[];
}

/** How many messages of a batch are searched for keys that go unread. */
const SAMPLED_MESSAGES = 10;

interface Reading {
  record: Picked | Unreadable;
  /** The reading's time as the watermark counts it: never later than its arrival. */
  timeMs: number;
  queue: number;
  index: number;
  /** The reading's place in its message, and the number of readings in that message. */
  place: number;
  of: number;
}

/** Cleans the readings in order of their times, whichever queue they came from. */
export function cleanMessages(cleaner: Cleaner, { bytes, queues }: PackedQueues, arrivalMs: number): CleanedMessages {
  const fields = cleaner.stream.fields.length;
  const json = new FlatJson(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), cleaner.columns, fields);
  const parsedKeys: string[][] = [];
  function parse(start: number, end: number, field: string | undefined): unknown[] {
    const flat = json.read('json', start, end);
    if (flat) return flat;
    const text = decodeText(json.bytes.subarray(start, end));
    const bare = bareValueOf(cleaner, text, field);
    if (bare) return [bare];
    const records = parseRecords(text, 'json');
    if (records.length > maxReadingsOf(fields)) throw tooManyReadings(fields);
    if (parsedKeys.length < SAMPLED_MESSAGES) parsedKeys.push(keysOf(records[0]));
    return records;
  }
  const all: Reading[] = [];
  const share = maxReadingsOf(fields) / queues.length;
  const runs = queues.map((packed, queue) => {
    const timesMs: number[] = [];
    const endAt = Math.min(all.length + share, maxReadingsOf(fields));
    // The messages beyond the limit of readings are left for the next call.
    for (let index = 0; index < packed.keys.length && all.length < endAt; index++) {
      let timeMs = BEFORE_ALL_MS;
      const records = recordsOf(cleaner, parse, packed, index);
      for (let place = 0; place < records.length; place++) {
        const record = records[place];
        timeMs = cleaner.isUntimed(record) ? arrivalMs : Math.min(arrivalMs, cleaner.timeOf(record) ?? BEFORE_ALL_MS);
        all.push({ record, timeMs, queue, index, place, of: records.length });
      }
      timesMs.push(timeMs);
    }
    return { timesMs, hasMore: timesMs.length > 0 && (packed.hasMore || timesMs.length < packed.keys.length) };
  });
  const counts = countsToTake(runs);
  const readings = all.filter(({ queue, index }) => index < counts[queue]).sort((a, b) => a.timeMs - b.timeMs);

  const refused = new Map<string, CleanedMessages['refused'][number]>();
  for (const { record, queue, index, place, of } of readings) {
    const mistake = cleaner.add(record, arrivalMs);
    if (!mistake || refused.has(`${queue} ${index}`)) continue;
    const reason = of > 1 ? `reading ${place + 1} of ${of}: ${mistake}` : mistake;
    refused.set(`${queue} ${index}`, { queue, index, reason });
  }
  const keys = [...new Set([json.keys, ...parsedKeys].flat())];
  return { ...takeResult(cleaner, keys), counts, refused: [...refused.values()] };
}

/**
 * A payload such as `41.5` or `unavailable`. It is a value of the field that the topic names, or else of the only field
 * of a stream that declares no time.
 */
function bareValueOf(
  { stream, columns, tags }: Cleaner,
  text: string,
  field?: string,
): Picked | Unreadable | undefined {
  const value = text.trim();
  if (value[0] === '{' || value[0] === '[') return undefined;
  const isNamed = tags !== undefined && field !== undefined;
  if (!isNamed && stream.time !== ARRIVAL_TIME) return undefined;
  if (!isNamed && stream.measured.length > 1)
    return new Unreadable(
      `${describe(value)} is a bare value, and the stream has several fields; put {field} in its topic`,
    );
  const picked = new Picked(columns.map(() => undefined));
  const cell = isNamed ? tags.valueCell : columns.indexOf(stream.measured[0].column);
  picked.cells[cell] = value === 'null' ? Number.NaN : value.replace(/^"(.*)"$/s, '$1');
  picked.isUntimed = true;
  return picked;
}

/** The message's key names the entity of a reading that does not. */
function recordsOf(
  cleaner: Cleaner,
  parse: (start: number, end: number, field?: string) => unknown[],
  { bounds, keys, others }: PackedQueue,
  index: number,
) {
  const other = others.get(index);
  if (other?.unreadable) return [new Unreadable(other.unreadable)];
  const [start, end, key] = [bounds[index], bounds[index + 1], keys[index]];
  // An empty message is no mistake: it deletes a key from a compacted topic, or clears a retained MQTT message.
  if (start === end) return [];
  let records: unknown[];
  try {
    records = parse(start, end, other?.field);
  } catch (error) {
    return [new Unreadable(messageOf(error))];
  }
  return records.map((sent) => {
    const record = cleaner.pick(sent);
    if (record instanceof Unreadable) return record;
    record.cells[0] ??= key;
    if (cleaner.tags && other?.field !== undefined) record.cells[cleaner.tags.tagCell] = other.field;
    const named = record.cells[0];
    if (!other?.keyBinds || key === undefined || isSameEntity(named, key)) return record;
    return new Unreadable(`"${cleaner.stream.key}" is ${describe(named)}, but the topic names ${describe(key)}`);
  });
}

function isSameEntity(named: unknown, key: string): boolean {
  return typeof named !== 'object' && toEntityId(named) === toEntityId(key);
}
