import { Database, migrate } from '@portent/database';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../../../test/support/data-folder.ts';
import tables from '../migrations/001-ingest.sql?raw';
import { DedupStore } from './dedup-store.ts';

test('a repeat is known before, while and after the identity of its first is written', async () => {
  const postgres = await startPostgres();
  const database = new Database(postgres.url);
  onTestFinished(() => database.close().then(postgres.stop));
  await migrate(database, { name: 'ingest', migrations: [tables] });
  const known = async (dedupStore) => {
    await dedupStore.fetch(database, new Map([1, 2, 3].map((identity) => [identity, 1000])));
    return [1, 2, 3].filter((identity) => dedupStore.has(identity));
  };

  const dedupStore = new DedupStore('power', 0);
  dedupStore.add(1, 1000, 1000);
  expect(await known(dedupStore)).toEqual([1]);
  const write = dedupStore.snapshot();
  dedupStore.add(2, 1000, 1000);
  expect(await known(dedupStore)).toEqual([1, 2]);
  await write(database);
  // The second came after the snapshot, so the partition's next owner must take it when it reads it again.
  expect(await known(new DedupStore('power', 0))).toEqual([1]);
  await dedupStore.snapshot()(database);
  await dedupStore.snapshot()(database);
  expect(await known(dedupStore)).toEqual([1, 2]);
});
