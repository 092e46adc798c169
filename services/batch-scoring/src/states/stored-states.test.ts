import { chunksOf, isInRange } from '@portent/collections';
import { migrate } from '@portent/database';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchDatabase } from '../../../../test/support/database.ts';
import { BATCH_SCORING } from '../schema.ts';
import { readOnlyStates, ShardStates } from './stored-states.ts';

const IDS = Array.from({ length: 1500 }, (_, at) => `${at % 2 ? '😀' : 'ｚ'}${1000 + at}`).sort((a, b) =>
  Buffer.compare(Buffer.from(a), Buffer.from(b)),
);
/** A few are longer than a page. */
const stateOf = (id: string, run: number) => Buffer.alloc(id.endsWith('77') ? 20_000 : 40, `${id} ${run} `);
const digestOf = (states: Map<string, Buffer>) => [...states].map(([id, state]) => `${id} ${state}`).sort();

// These are the tables of release 0.1.0, which had a row for each state.
const database = await scratchDatabase({ ...BATCH_SCORING, migrations: BATCH_SCORING.migrations.slice(0, 3) });
const expected = new Map(IDS.slice(0, 1200).map((id) => [id, stateOf(id, 0)]));
await database.transaction((transaction) =>
  transaction.copy(
    'batch_scoring.baselines',
    { baseline: 'text', entity_id: 'text', state: 'bytea' },
    [...expected].flatMap(([id, state]) => [
      ['own', id, state],
      ['other', id, stateOf(id, -1)],
    ]),
  ),
);
await migrate(database, BATCH_SCORING);
const stored = async (ids = IDS) => digestOf(await readOnlyStates(database, 'own').load(ids));

test('the states of release 0.1.0 are moved into blocks', async () => {
  expect(await stored()).toEqual(digestOf(expected));
  const some = IDS.slice(240, 260);
  expect(await stored(some)).toEqual(digestOf(new Map(some.map((id) => [id, stateOf(id, 0)]))));
});

test('shards that run at once, with moving ranges and silent entities, lose and double no state', async () => {
  const runs = fc.record({
    cuts: fc.subarray(IDS, { maxLength: 3 }),
    activeEvery: fc.constantFrom(1, 1, 2, 97),
    savedEvery: fc.constantFrom(1, 5),
    crashes: fc.nat(5),
  });
  for (const [run, { cuts, activeEvery, savedEvery, crashes }] of fc.sample(runs, { seed: 1, numRuns: 25 }).entries()) {
    const shards = ['', ...cuts].map(async (from, shard) => {
      const range = { from, to: cuts[shard] };
      const active = IDS.filter((id, at) => isInRange(id, range) && (at + run) % activeEvery === 0);
      const saved = new Map<string, Buffer>();
      const work = database.transaction(async (transaction) => {
        const states = new ShardStates(database, transaction, 'own', range);
        for (const group of chunksOf(active, 250)) {
          const known = group.filter((id) => expected.has(id));
          expect(digestOf(await states.load(group))).toEqual(
            digestOf(new Map(known.map((id) => [id, expected.get(id)]))),
          );
          const changed = group
            .filter((_, at) => at % savedEvery === 0)
            .map((id) => [id, stateOf(id, run + 1)] as const);
          await states.save(new Map(changed));
          for (const [id, state] of changed) saved.set(id, state);
        }
        await states.close();
        if (shard === crashes) throw new Error('crashed');
      });
      if (shard === crashes) return expect(work).rejects.toThrow('crashed');
      await work;
      for (const [id, state] of saved) expected.set(id, state);
    });
    await Promise.all(shards);
    const [{ count }] = await database.query(
      "SELECT sum(json_array_length(contents)) AS count FROM batch_scoring.state_blocks WHERE state_id = 'own'",
    );
    expect(count).toBe(expected.size);
  }
  expect(await stored()).toEqual(digestOf(expected));
  const orphans =
    'SELECT FROM batch_scoring.state_pages WHERE block NOT IN (SELECT id FROM batch_scoring.state_blocks)';
  expect(await database.query(orphans)).toEqual([]);
});
