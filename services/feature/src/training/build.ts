import type { Coverage } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import { prepareLookUp, readHorizons } from '@portent/feature-store';
import type { RowBatch } from '@portent/files';
import { isoTime, SECOND_MS } from '@portent/time';
import type { Found } from '@portent/windows';
import { readInput, type Stored, saveDefinition } from './store.ts';

/** A batch takes several trips to the database, and none can start while another batch is being written out. */
const BATCHES_AHEAD = 4;
/** The limit on the feature rows that one training set keeps in memory: about 200 MB, with their text. */
const MAX_HELD_CELLS = 8_000_000;
const CELLS_OF_OVERHEAD = 10;
/** Reading this many rows in bulk costs about as much as one search of the index. */
const HELD_FOR_EACH_ROW = 4;

/** Input rows, and for each look-up what each row found. */
export interface Joined extends RowBatch {
  found: Found[][];
}

/**
 * Yields batches in the input's order. The database works on the next few batches while the caller writes this batch.
 */
export async function* joinFeatures(database: Database, stored: Stored): AsyncGenerator<Joined> {
  const { set, batches } = stored.definition;
  const coverage: Coverage[] = set.lookups.map(() => ({ present: 0, stale: 0, missing: 0 }));
  const join = await prepareJoin(database, stored);
  const ahead: Promise<Joined>[] = [];
  for (let position = 0; position < batches; position++) {
    while (ahead.length < Math.min(BATCHES_AHEAD, batches - position)) {
      ahead.push(join(position + ahead.length));
      ahead.at(-1)?.catch(() => {});
    }
    const joined = await (ahead.shift() as Promise<Joined>);
    for (const [at, found] of joined.found.entries()) for (const { status } of found) coverage[at][status]++;
    yield joined;
  }

  if (set.lookups[0].coverage === null) {
    for (const [at, lookup] of set.lookups.entries()) lookup.coverage = coverage[at];
    return saveDefinition(database, stored);
  }
  // Retention takes the oldest rows, so all that it can do to a set is leave fewer of its look-ups present.
  const short = set.lookups.find((lookup, at) => lookup.coverage?.present !== coverage[at].present);
  if (!short) return;
  throw new PortentError(
    'conflict',
    `Retention has deleted rows of ${short.view} that this training set was made from, so it cannot be built as it was ` +
      `on ${set.created_at}. Make a new one, and raise "retention.features" to keep that.`,
  );
}

/**
 * If retention may have reached a training set, checks the whole set first, so that it is refused before any of it is
 * sent.
 */
export async function refuseIfExpired(database: Database, stored: Stored): Promise<void> {
  const { set, sources } = stored.definition;
  const horizonsOf = await readHorizons(database);
  const firstMs = Date.parse(set.first_time ?? isoTime(Date.now())) - set.gap_seconds * SECOND_MS;
  const isAtRisk = sources.some(
    ({ source: { stream, ttlMs } }) => stream !== null && firstMs - ttlMs < horizonsOf(stream).featuresMs,
  );
  if (isAtRisk && set.lookups[0].coverage) for await (const _ of joinFeatures(database, stored));
}

/** Returns a function that joins the batch at a position. */
async function prepareJoin(database: Database, { number, definition: { set, sources } }: Stored) {
  const gapMs = Math.round(set.gap_seconds * SECOND_MS);
  const [firstMs, lastMs] = [set.first_time, set.last_time].map((time) => (time ? Date.parse(time) - gapMs : 0));
  const lookUps: Awaited<ReturnType<typeof prepareLookUp>>[] = [];
  for (const { source, generation } of sources) {
    const fitting = MAX_HELD_CELLS / sources.length / (source.features.length + CELLS_OF_OVERHEAD);
    const maxRows = Math.floor(Math.min(HELD_FOR_EACH_ROW * set.rows, fitting));
    lookUps.push(await prepareLookUp(database, source, { firstMs, lastMs, generation, maxRows }));
  }
  return async (position: number): Promise<Joined> => {
    const batch = await readInput(database, number, position);
    const timesMs = batch.timesMs.map((timeMs) => (timeMs === null ? null : timeMs - gapMs));
    const found: Found[][] = [];
    for (const [at, lookUp] of lookUps.entries()) found.push(await lookUp({ entityIds: batch.keys[at], timesMs }));
    return { ...batch, found };
  };
}
