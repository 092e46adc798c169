import { setImmediate as yieldTurn } from 'node:timers/promises';
import type { Rejection } from '@portent/contracts';
import { quote } from '@portent/errors';
import { encodeFrame } from '@portent/frames';
import type { Cleaner, CleanerStream } from './cleaner.ts';
import { Unreadable } from './json-records.ts';
import { isRecord } from './values.ts';

const MAX_LISTED_REJECTIONS = 10_000;
const READINGS_IN_ONE_TURN = 10_000;

interface Batch {
  records: unknown[];
  lines?: number[];
}

export type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/** One request's readings, ready for the log. */
export interface Cleaned {
  messages: { partition: number; value: Buffer }[];
  /** The stream's clock as these readings alone would set it. */
  clockMs: number;
  accepted: number;
  rejectedCount: number;
  rejected: Rejection[];
  notes: string[];
}

export async function cleanBatches(cleaner: Cleaner, batches: Batches, arrivalMs: number): Promise<Cleaned> {
  const rejected: Rejection[] = [];
  let notes: string[] = [];
  let index = 0;
  for await (const { records, lines } of batches) {
    if (index === 0) notes = nearMisses(cleaner.stream, records[0]);
    for (let at = 0; at < records.length; at++, index++) {
      const record = records[at];
      const reason = record instanceof Unreadable ? record.reason : cleaner.add(record, arrivalMs);
      if (reason && rejected.length < MAX_LISTED_REJECTIONS) {
        rejected.push({ index, reason: lines ? `line ${lines[at]}: ${reason}` : reason });
      }
      if ((index + 1) % READINGS_IN_ONE_TURN === 0) await yieldTurn();
    }
  }
  return { ...takeFrames(cleaner), rejectedCount: index - cleaner.accepted, rejected, notes };
}

/** JSON keys must match exactly. Looking at the first reading is enough to tell a sender whose keys nearly do. */
function nearMisses({ measured }: CleanerStream, record: unknown): string[] {
  if (!isRecord(record)) return [];
  const fold = (key: string) => key.trim().toLowerCase();
  const unread = new Map(Object.keys(record).map((key) => [fold(key), key]));
  return measured.flatMap(({ name, column }) => {
    const key = column in record ? undefined : (unread.get(fold(column)) ?? unread.get(fold(name)));
    return key === undefined ? [] : [`${quote(key)} was not read. The stream expects ${quote(column)}.`];
  });
}

export function takeFrames(cleaner: Cleaner): Pick<Cleaned, 'messages' | 'clockMs' | 'accepted'> {
  const messages = cleaner.finish().map(({ partition, frame }) => ({ partition, value: encodeFrame(frame) }));
  return { messages, clockMs: cleaner.clockMs, accepted: cleaner.accepted };
}
