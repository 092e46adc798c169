import { createReadStream } from 'node:fs';
import { appendFile, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Progress } from '@portent/terminal';
import { parseInstant } from '@portent/time';
import type { Feed } from './feeds.ts';

export interface FedReading {
  /** Index into the feeds. */
  feed: number;
  line: number;
  timeMs: number;
  record: Record<string, unknown>;
}

const CELLS_IN_MEMORY = 2_000_000;
const CELLS_IN_BATCH = 50_000;
const MAX_BATCH = 4000;
const READINGS_IN_LINE = 200;

/**
 * The readings of all feeds by time, in batches. Those of equal time keep their order, and those without a time come
 * first. Every file is read to its end before the first batch, so one that turns out to be unusable has sent nothing.
 * What does not fit in memory is sorted in runs on disk.
 */
export async function* inTimeOrder(
  feeds: Feed[],
  progress: Progress,
  cellsInMemory = CELLS_IN_MEMORY,
): AsyncGenerator<{ readings: FedReading[]; share: number }> {
  const width = 2 + Math.max(...feeds.map(({ stream }) => stream.fields.length));
  const byTime = (a: FedReading, b: FedReading) => a.timeMs - b.timeMs;
  const runs: Run[] = [];
  let folder: string | undefined;
  let held: FedReading[] = [];
  let total = 0;
  try {
    for (const [feed, { path, table, stream, entityId }] of feeds.entries()) {
      const notesBefore = feeds[feed - 1]?.table === table ? table.notes.length : 0;
      for await (const { records, lines, progress: share } of table.records(stream)) {
        for (const [at, record] of records.entries()) {
          if (entityId !== undefined) record[stream.key] = entityId;
          held.push({
            feed,
            line: lines[at],
            timeMs: parseInstant(record[stream.time]) ?? Number.MIN_SAFE_INTEGER,
            record,
          });
        }
        total += records.length;
        progress.update(`Reading ${path}`, share);
        if (held.length * width < cellsInMemory) continue;
        folder ??= await mkdtemp(join(tmpdir(), 'portent-sort-'));
        runs.push(await spill(join(folder, String(runs.length)), held.sort(byTime)));
        held = [];
      }
      for (const note of table.notes.slice(notesBefore)) progress.note(`${path}: ${note}`);
    }
    runs.push({ readings: held.sort(byTime), at: 0 });

    let done = 0;
    for await (const readings of merge(runs, Math.min(MAX_BATCH, Math.ceil(CELLS_IN_BATCH / width)))) {
      done += readings.length;
      yield { readings, share: done / total };
    }
  } finally {
    for (const run of runs) await run.rest?.return(undefined);
    if (folder) await rm(folder, { recursive: true, force: true });
  }
}

/** Sorted readings: those at hand from `at` on, then the rest. */
interface Run {
  readings: FedReading[];
  at: number;
  rest?: AsyncGenerator<FedReading[]>;
}

async function spill(path: string, sorted: FedReading[]): Promise<Run> {
  const readings = sorted.splice(0, 1);
  const lines: string[] = [];
  for (let from = 0; from < sorted.length; from += READINGS_IN_LINE)
    lines.push(`${JSON.stringify(sorted.slice(from, from + READINGS_IN_LINE))}\n`);
  await appendFile(path, lines.join(''));
  return { readings, at: 0, rest: readSpilled(path) };
}

async function* readSpilled(path: string): AsyncGenerator<FedReading[]> {
  let unfinished = '';
  for await (const text of createReadStream(path, 'utf8')) {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) yield JSON.parse(line);
  }
}

async function* merge(runs: Run[], batchSize: number): AsyncGenerator<FedReading[]> {
  const headOf = (run: Run) => run.readings[run.at]?.timeMs ?? Number.POSITIVE_INFINITY;
  let batch: FedReading[] = [];
  for (;;) {
    const first = runs.reduce((earliest, run) => (headOf(run) < headOf(earliest) ? run : earliest));
    if (headOf(first) === Number.POSITIVE_INFINITY) break;
    batch.push(first.readings[first.at++]);
    if (first.at === first.readings.length)
      Object.assign(first, { readings: (await first.rest?.next())?.value ?? [], at: 0 });
    if (batch.length < batchSize) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
