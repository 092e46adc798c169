import type { Progress } from '@portent/terminal';
import { parseInstant } from '@portent/time';
import { ExternalSort } from '../external-sort.ts';
import type { Feed } from './feeds.ts';

export interface FedReading {
  /** Index into the feeds. */
  feed: number;
  line: number;
  timeMs: number;
  record: Record<string, unknown>;
}

const CELLS_IN_BATCH = 50_000;
const MAX_BATCH = 4000;

/**
 * The readings of all feeds by time, in batches. Those of equal time keep their order, and those without a time come
 * first. Every file is read to its end before the first batch, so nothing is sent if a file turns out to be unusable.
 */
export async function* inTimeOrder(
  feeds: Feed[],
  progress: Progress,
  memoryBytes?: number,
): AsyncGenerator<{ readings: FedReading[]; share: number }> {
  const width = 2 + Math.max(...feeds.map(({ stream }) => stream.fields.length));
  const batchSize = Math.min(MAX_BATCH, Math.ceil(CELLS_IN_BATCH / width));
  const sort = new ExternalSort(memoryBytes);
  try {
    const total = await readAll(feeds, sort, progress);
    let readings: FedReading[] = [];
    let done = 0;
    for (const { key: timeMs, payload } of sort.sorted()) {
      const [feed, line, record] = JSON.parse(payload.toString());
      readings.push({ feed, line, timeMs, record });
      if (++done < total && readings.length < batchSize) continue;
      yield { readings, share: done / total };
      readings = [];
    }
  } finally {
    sort.close();
  }
}

/** Returns the number of readings. */
async function readAll(feeds: Feed[], sort: ExternalSort, progress: Progress): Promise<number> {
  let total = 0;
  for (const [feed, { path, table, stream, entityId }] of feeds.entries()) {
    const notesBefore = feeds[feed - 1]?.table === table ? table.notes.length : 0;
    for await (const { records, lines, progress: share } of table.records(stream)) {
      for (const [at, record] of records.entries()) {
        if (entityId !== undefined) record[stream.key] = entityId;
        const timeMs = parseInstant(record[stream.time]) ?? Number.MIN_SAFE_INTEGER;
        sort.add(timeMs, 0, Buffer.from(JSON.stringify([feed, lines[at], record])));
      }
      total += records.length;
      progress.update(`Reading ${path}`, share);
    }
    for (const note of table.notes.slice(notesBefore)) progress.note(`${path}: ${note}`);
  }
  return total;
}
