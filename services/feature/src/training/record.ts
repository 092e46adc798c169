import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isStorable, type TrainingSet, type TrainingSetQuery } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { readHorizons, sealGeneration, TableStore } from '@portent/feature-store';
import type { RowBatch, RowFile } from '@portent/files';
import type { Lookup } from '@portent/project';
import { loggedReadings, readProgress, readStreams, storedReadings } from '@portent/runtime';
import { AFTER_ALL_MS, BEFORE_ALL_MS, isoTime, SECOND_MS } from '@portent/time';
import { readPending } from '../backfill/pending.ts';
import type { Entry } from '../catalogue.ts';
import { ColumnTypes } from './column-types.ts';
import { columnsOf, packInput, timesOf } from './input-batch.ts';
import { beginTrainingSet, type Definition, deleteTrainingSet, saveDefinition, writeInput } from './store.ts';

const MAX_BATCH_ROWS = 2000;
/** Of the output. Small enough that writing a batch as text holds up other requests for only some milliseconds. */
const CELLS_IN_BATCH = 100_000;
const WAIT_MS = 30_000;
const WAIT_POLL_MS = 50;

/** Stores the input's rows, and records which feature rows exist now. Together they fix the training set for ever. */
export async function recordTrainingSet(
  { database, revision }: { database: Database; revision: number },
  input: RowFile,
  lookups: Lookup<Entry>[],
  query: TrainingSetQuery,
): Promise<TrainingSet> {
  const features = lookups.flatMap(({ entry, columns }) =>
    columns.map((name, at) => ({ name, type: entry.source.features[at].type })),
  );
  const taken = features.find(({ name }) => input.columns.includes(name));
  if (taken)
    throw new PortentError('invalid', `The rows have a column ${quote(taken.name)} already. Rename or remove it.`);

  const id = randomUUID();
  const number = await beginTrainingSet(database, id);
  try {
    const batchRows = Math.min(MAX_BATCH_ROWS, Math.ceil(CELLS_IN_BATCH / (input.columns.length + features.length)));
    const { rows, batches, types, firstMs, lastMs } = await storeInput(database, number, input, batchRows);
    const gapMs = query.gap ?? 0;
    const notes = [...input.notes, ...(await untilStored(database, lookups))];
    const sealed = await sealGeneration(database);
    const sources: Definition['sources'] = [];
    for (const { part, source } of lookups.map(({ entry }) => entry)) {
      const generation = 'stream' in part ? sealed : await (await TableStore.open(database, part)).generation();
      sources.push({ source, generation });
    }

    const typeOf = (at: number) => (at === input.timeAt ? 'time' : (input.types[at] ?? types.of(at)));
    const set: TrainingSet = {
      training_set_id: id,
      name: query.name ?? null,
      rows,
      columns: [...input.columns.map((name, at) => ({ name, type: typeOf(at) })), ...features],
      time: input.columns[input.timeAt ?? -1] ?? query.time,
      labels: query.labels ?? null,
      gap_seconds: gapMs / SECOND_MS,
      lookups: lookups.map(({ entry, key }) => ({ view: entry.source.name, key, coverage: null })),
      first_time: firstMs <= lastMs ? isoTime(firstMs) : null,
      last_time: firstMs <= lastMs ? isoTime(lastMs) : null,
      project_revision: revision,
      created_at: isoTime(Date.now()),
      notes: [...notes, ...(await warnings(database, lookups, firstMs - gapMs))],
    };
    await saveDefinition(database, { number, definition: { format: 2, set, timeAt: input.timeAt, batches, sources } });
    return set;
  } catch (error) {
    // If the database is what failed, retention takes it later.
    await deleteTrainingSet(database, number).catch(() => {});
    throw error;
  }
}

async function storeInput(database: Database, number: number, input: RowFile, batchRows: number) {
  const found = { rows: 0, batches: 0, types: new ColumnTypes(), firstMs: AFTER_ALL_MS, lastMs: BEFORE_ALL_MS };
  let writing: Promise<void> = Promise.resolve();
  for await (const batch of inBatchesOf(batchRows, input.batches)) {
    found.rows += batch.cells.length;
    const columns = columnsOf(batch.cells);
    found.types.observe(columns);
    for (const timeMs of batch.timesMs) {
      found.firstMs = Math.min(found.firstMs, timeMs ?? AFTER_ALL_MS);
      found.lastMs = Math.max(found.lastMs, timeMs ?? BEFORE_ALL_MS);
    }
    // No entity has such an id, and Postgres could not be asked for it.
    const keys = batch.keys.map((ids) => ids.map((id) => (id === null || isStorable(id) ? id : null)));
    await writing;
    const position = found.batches++;
    writing = packInput(columns, timesOf(batch), keys).then((packed) => writeInput(database, number, position, packed));
    writing.catch(() => {});
  }
  await writing;
  return found;
}

async function* inBatchesOf(size: number, batches: AsyncIterable<RowBatch>): AsyncGenerator<RowBatch> {
  const held: RowBatch = { cells: [], timesMs: [], keys: [] };
  const take = (): RowBatch => ({
    cells: held.cells.splice(0, size),
    timesMs: held.timesMs.splice(0, size),
    keys: held.keys.map((ids) => ids.splice(0, size)),
  });
  for await (const { cells, timesMs, keys } of batches) {
    held.cells = held.cells.concat(cells);
    held.timesMs = held.timesMs.concat(timesMs);
    held.keys = keys.map((ids, at) => (held.keys[at] ?? []).concat(ids));
    while (held.cells.length >= size) yield take();
  }
  if (held.cells.length > 0) yield take();
}

/** Waits for readings that were accepted before now to become rows. Returns a note if that takes too long. */
async function untilStored(database: Database, lookups: Lookup<Entry>[]): Promise<string[]> {
  let behind = [...(await readStreams(database)).values()].filter(({ name }) =>
    lookups.some(({ entry }) => entry.source.stream === name),
  );
  for (const deadlineMs = Date.now() + WAIT_MS; Date.now() < deadlineMs; await sleep(WAIT_POLL_MS)) {
    const { partitions } = await readProgress(database);
    behind = behind.filter((stream) => storedReadings(partitions, stream.name) < loggedReadings(stream));
    if (behind.length === 0) break;
  }
  return behind.map(
    ({ name }) =>
      `Readings of ${name} are still being processed, and this set lacks them. "portent status --wait" waits for that.`,
  );
}

async function warnings(database: Database, lookups: Lookup<Entry>[], firstMs: number): Promise<string[]> {
  const pending = await readPending(database);
  const horizonsOf = await readHorizons(database);
  return [...new Set(lookups.map(({ entry }) => entry.source))].flatMap(({ id, name, stream }) => {
    if (pending.has(id))
      return [
        `${name} was not in force for all stored readings, and may lack their rows. "portent backfill" computes them.`,
      ];
    const keptFromMs = stream === null ? BEFORE_ALL_MS : horizonsOf(stream).featuresMs;
    return firstMs < keptFromMs ? [`Retention keeps no rows of ${name} from before ${isoTime(keptFromMs)}.`] : [];
  });
}
