import type { Coverage } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type Found, lookUp, readHorizons } from '@portent/feature-store';
import type { RowBatch } from '@portent/files';
import { isoTime, SECOND_MS } from '@portent/time';
import { readInput, type Stored, saveDefinition } from './store.ts';

/** Input rows, and for each look-up what each row found. */
export interface Joined extends RowBatch {
  found: Found[][];
}

/** A batch at a time, in the input's order. The database works on the next while the caller writes this one. */
export async function* joinFeatures(database: Database, stored: Stored): AsyncGenerator<Joined> {
  const { set, batches } = stored.definition;
  const coverage: Coverage[] = set.lookups.map(() => ({ present: 0, stale: 0, missing: 0 }));
  let next = joinBatch(database, stored, 0);
  for (let position = 1; position <= batches; position++) {
    const joined = await next;
    if (position < batches) next = joinBatch(database, stored, position);
    next.catch(() => {});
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

/** Where retention may have reached a set, goes through it once, so that it is refused before any of it is sent. */
export async function refuseIfExpired(database: Database, stored: Stored): Promise<void> {
  const { set, sources } = stored.definition;
  const horizonsOf = await readHorizons(database);
  const firstMs = Date.parse(set.first_time ?? isoTime(Date.now())) - set.gap_seconds * SECOND_MS;
  const isAtRisk = sources.some(
    ({ source: { stream, ttlMs } }) => stream !== null && firstMs - ttlMs < horizonsOf(stream).featuresMs,
  );
  if (isAtRisk && set.lookups[0].coverage) for await (const _ of joinFeatures(database, stored));
}

async function joinBatch(database: Database, { number, definition }: Stored, position: number): Promise<Joined> {
  const batch = await readInput(database, number, position);
  const gapMs = Math.round(definition.set.gap_seconds * SECOND_MS);
  const timesMs = batch.timesMs.map((timeMs) => (timeMs === null ? null : timeMs - gapMs));
  const found: Found[][] = [];
  for (const [at, { source, generation }] of definition.sources.entries())
    found.push(await lookUp(database, source, { entityIds: batch.keys[at], timesMs, generation }));
  return { ...batch, found };
}
