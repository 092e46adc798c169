import type { Progress } from '@portent/terminal';
import { BEFORE_ALL_MS, parseInstant } from '@portent/time';
import { ExternalSort, type SortedRecord } from '../external-sort.ts';
import { recordOf } from '../table-cells.ts';
import { CellCodec } from './cell-codec.ts';
import type { Feed } from './feeds.ts';

interface Fed {
  /** Index into the feeds. */
  feed: number;
  line: number;
  timeMs: number;
}

export interface FedReading extends Fed {
  record: Record<string, unknown>;
}

/** A reading as `CellBatch` gives it. It is valid only until the next reading is taken. */
export interface FedCells extends Fed {
  names: string[];
  cells: unknown[];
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
): AsyncGenerator<{ readings: FedReading[]; share: number }> {
  for await (const { readings, share } of cellsInTimeOrder(feeds, progress)) {
    const withRecord = ({ feed, line, timeMs, names, cells }: FedCells) => {
      return { feed, line, timeMs, record: recordOf(names, cells, feeds[feed].stream) };
    };
    yield { readings: Array.from(readings, withRecord), share };
  }
}

/**
 * Like `inTimeOrder`, without an object for each reading. Take all of a batch's readings before the next batch.
 * `onRead` gets the number of readings so far, while the files are being read.
 */
export async function* cellsInTimeOrder(
  feeds: Feed[],
  progress: Progress,
  { memoryBytes, onRead }: { memoryBytes?: number; onRead?: (count: number) => void } = {},
): AsyncGenerator<{ readings: Iterable<FedCells>; share: number }> {
  const width = 2 + Math.max(...feeds.map(({ stream }) => stream.fields.length));
  const batchSize = Math.min(MAX_BATCH, Math.ceil(CELLS_IN_BATCH / width));
  const sort = new ExternalSort(memoryBytes);
  const codec = new CellCodec();
  // The sort's second key is the reading's feed, and its line follows its cells.
  const current: FedCells[] = [];
  let total = 0;

  async function read({ path, table, stream, entityId }: Feed, feed: number): Promise<void> {
    for await (const batch of table.cells(stream)) {
      current[feed] ??= blankOf(
        feed,
        entityId === undefined ? batch.names : [...new Set([...batch.names, stream.key])],
      );
      const { names, cells } = current[feed];
      const [keyCell, timeCell] = [names.indexOf(stream.key), names.indexOf(stream.time)];
      for (let row = 0; row < batch.lines.length; row++) {
        batch.read(row, cells);
        if (entityId !== undefined) cells[keyCell] = entityId;
        cells[names.length] = batch.lines[row];
        const time = cells[timeCell];
        const timeMs = typeof time === 'number' ? time : (parseInstant(time) ?? BEFORE_ALL_MS);
        sort.add(timeMs, feed, codec.pack(cells, keyCell));
      }
      total += batch.lines.length;
      onRead?.(total);
      progress.update(`Reading ${path}`, batch.progress);
    }
  }

  function* take(sorted: Iterator<SortedRecord>, count: number): Generator<FedCells> {
    for (let taken = 0; taken < count; taken++) {
      const record: SortedRecord = sorted.next().value;
      const reading = current[record.tieKey];
      codec.unpack(record.cells, record.bytes, record.payloadAt, reading.cells);
      reading.line = reading.cells[reading.names.length] as number;
      reading.timeMs = record.key;
      yield reading;
    }
  }

  try {
    for (const [at, feed] of feeds.entries()) {
      const { path, table } = feed;
      const notesBefore = feeds[at - 1]?.table === table ? table.notes.length : 0;
      await read(feed, at);
      for (const note of table.notes.slice(notesBefore)) progress.note(`${path}: ${note}`);
    }
    const sorted = sort.sorted();
    for (let done = 0; done < total; done += batchSize) {
      const count = Math.min(batchSize, total - done);
      yield { readings: take(sorted, count), share: (done + count) / total };
    }
  } finally {
    sort.close();
  }
}

function blankOf(feed: number, names: string[]): FedCells {
  return { feed, line: 0, timeMs: Number.NaN, names, cells: new Array(names.length + 1).fill(undefined) };
}
