import { setImmediate as nextTurn } from 'node:timers/promises';
import { sum } from '@portent/collections';
import type { Coverage } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import { type BulkAnswer, type FoundValues, lookUpInBulk, readHorizons } from '@portent/feature-store';
import { isoTime, SECOND_MS } from '@portent/time';
import type { InputBatch } from './input-batch.ts';
import { type Definition, readInput, type Stored, saveDefinition } from './store.ts';

/** What a segment of the input may take if each of its rows finds another feature row. */
const SEGMENT_BYTES = 200e6;
/** What the join keeps for each look-up, beside the values that it finds. */
const LOOK_UP_BYTES = 64;
const [NUMBER_BYTES, TEXT_BYTES] = [8, 64];

/** A batch of input rows. For each look-up, `slots` says where each row's features are in `values`, or has -1. */
export interface Joined {
  input: InputBatch;
  found: { values: FoundValues; slots: Int32Array }[];
}

/** Yields batches in the input's order. The input is joined a segment at a time, which bounds the memory. */
export async function* joinFeatures(database: Database, stored: Stored): AsyncGenerator<Joined> {
  const { set, sources } = stored.definition;
  const gapMs = Math.round(set.gap_seconds * SECOND_MS);
  const coverage: Coverage[] = set.lookups.map(() => ({ present: 0, stale: 0, missing: 0 }));
  for await (const segment of inSegments(stored.definition, readInput(database, stored))) {
    const answers: BulkAnswer[] = [];
    for (const [at, { source, generation }] of sources.entries())
      answers.push(await lookUpInBulk(database, source, lookUpsOf(segment, at, gapMs), generation));
    for (const [batch, input] of segment.entries()) {
      const found = answers.map(({ join, values }, at) => ({ values, slots: join.slotsOf(batch, coverage[at]) }));
      yield { input, found };
      await nextTurn();
    }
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

async function* inSegments({ sources }: Definition, batches: AsyncIterable<InputBatch>): AsyncGenerator<InputBatch[]> {
  const features = sources.flatMap(({ source }) => source.features);
  const valueBytes = sum(features.map(({ type }) => (type === 'string' ? TEXT_BYTES : NUMBER_BYTES)));
  const rowBytes = valueBytes + sources.length * LOOK_UP_BYTES;
  let [segment, bytes] = [[] as InputBatch[], 0];
  for await (const batch of batches) {
    segment.push(batch);
    bytes += batch.bytes + batch.timesMs.length * rowBytes;
    if (bytes < SEGMENT_BYTES) continue;
    yield segment;
    [segment, bytes] = [[], 0];
  }
  if (segment.length > 0) yield segment;
}

async function* lookUpsOf(segment: InputBatch[], lookup: number, gapMs: number) {
  for (const { keysOf, timesMs } of segment) {
    yield { entityIds: keysOf(lookup), timesMs: gapMs === 0 ? timesMs : timesMs.map((timeMs) => timeMs - gapMs) };
    await nextTurn();
  }
}
