import { setImmediate as yieldTurn } from 'node:timers/promises';
import type { Rejection } from '@portent/contracts';
import { quote, suggest } from '@portent/errors';
import { encodeFrame } from '@portent/frames';
import { BEFORE_ALL_MS, type Span } from '@portent/time';
import type { Cleaner, Observed } from './cleaner.ts';
import { keysOf, nearMisses } from './near-misses.ts';
import { maxReadingsOf, tooManyReadings } from './picked.ts';

export const MAX_LISTED_REJECTIONS = 10_000;
const NOTED_TAGS = 5;
const READINGS_IN_ONE_TURN = 10_000;

export interface Batch {
  records: unknown[];
  /** The keys that were sent. Defaults to the keys of the first record. */
  keys?: string[];
  lines?: number[];
  /** Each record's position in the body, if the records have been reordered. */
  indexes?: number[];
}

export type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/** Readings that are ready for the log. */
export interface Frames {
  messages: { partition: number; value: Buffer }[];
  /** The watermark as these readings alone would set it. */
  watermarkMs: number;
  active: Span[];
  oldestMs: number;
  accepted: number;
}

/** The result of cleaning one request. */
export interface Cleaned extends Frames {
  rejectedCount: number;
  rejected: Rejection[];
  notes: string[];
  observed: Observed;
}

export async function cleanBatches(cleaner: Cleaner, sent: Batches, arrivalMs: number): Promise<Cleaned> {
  const batches = withinLimit(sent, cleaner.stream.fields.length);
  const rejected: Rejection[] = [];
  let firstKeys: string[] = [];
  let index = 0;
  for await (const { records, keys, lines, indexes } of cleaner.options.history
    ? await byTime(cleaner, batches)
    : batches) {
    if (index === 0) firstKeys = keys ?? keysOf(records[0]);
    for (let at = 0; at < records.length; at++, index++) {
      const reason = cleaner.add(records[at], arrivalMs);
      if (reason && rejected.length < MAX_LISTED_REJECTIONS) {
        rejected.push({ index: indexes?.[at] ?? index, reason: lines ? `line ${lines[at]}: ${reason}` : reason });
      }
      if ((index + 1) % READINGS_IN_ONE_TURN === 0) await yieldTurn();
    }
  }
  rejected.sort((a, b) => a.index - b.index);
  return { ...takeResult(cleaner, firstKeys), rejected };
}

/** `keys` are some of the keys that were sent. */
export function takeResult(cleaner: Cleaner, keys: string[]): Omit<Cleaned, 'rejected'> {
  const observed = cleaner.observed(keys);
  const tags = [...observed.unknownTags.keys()].filter(Boolean).slice(0, NOTED_TAGS);
  const columns = cleaner.stream.measured.map(({ column }) => column);
  const notes = [
    ...nearMisses(cleaner.stream, keys),
    ...tags.map(
      (tag) => `The tag ${quote(tag)} names no field, so its values were not stored. ${suggest(tag, columns)}`,
    ),
    ...cleaner.localTimes.notes,
  ];
  return { ...takeFrames(cleaner), rejectedCount: cleaner.rejected, notes, observed };
}

async function* withinLimit(batches: Batches, fields: number): AsyncIterable<Batch> {
  let count = 0;
  for await (const batch of batches) {
    count += batch.records.length;
    if (count > maxReadingsOf(fields)) throw tooManyReadings(fields);
    yield batch;
  }
}

/** Collects all records into one batch, oldest first. */
async function byTime(cleaner: Cleaner, batches: Batches): Promise<[Batch]> {
  const all: { record: unknown; line?: number; index: number; timeMs: number }[] = [];
  let keys: string[] | undefined;
  for await (const batch of batches) {
    keys ??= batch.keys ?? keysOf(batch.records[0]);
    for (const [at, sent] of batch.records.entries()) {
      const record = cleaner.pick(sent);
      all.push({ record, line: batch.lines?.[at], index: all.length, timeMs: cleaner.timeOf(record) ?? BEFORE_ALL_MS });
    }
  }
  all.sort((a, b) => a.timeMs - b.timeMs);
  const lines = all[0]?.line === undefined ? undefined : all.map(({ line }) => line as number);
  return [{ records: all.map(({ record }) => record), keys, lines, indexes: all.map(({ index }) => index) }];
}

export function takeFrames(cleaner: Cleaner): Frames {
  const messages = cleaner.finish().map(({ partition, frame }) => ({ partition, value: encodeFrame(frame) }));
  const { watermarkMs, active, oldestMs, accepted } = cleaner;
  return { messages, watermarkMs, active, oldestMs, accepted };
}
