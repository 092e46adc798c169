import { expect, test } from 'vitest';
import type { DataFile } from '../manifests/manifest.ts';
import { writeManifestList } from '../manifests/manifest-list.ts';
import { currentSchema, type Field } from '../metadata/schema.ts';
import { Draft } from '../storage/draft.ts';
import { within } from '../storage/store.ts';
import {
  appendNext,
  appendRows,
  DAY_MS,
  edit,
  inspect,
  keepingNothing,
  openEvents,
  upTo,
} from '../test-support/events.ts';
import { type Files, memoryStore, stall } from '../test-support/memory-store.ts';
import { planCompaction } from './compaction-plan.ts';

const NOTHING = { expiredSnapshots: 0, compactedFiles: 0, mergedManifests: 0, removedFiles: 0 };
const fileOf = (text: string, modifiedMs = 0) => ({ bytes: Buffer.from(text), modifiedMs, serial: -1 });

async function tableAfter(appends: number) {
  const files: Files = new Map();
  const table = await openEvents(files);
  await appendNext(table, appends);
  return { files, table };
}

function editFields(files: Files, change: (fields: Field[]) => Field[]) {
  return edit(files, (metadata) => {
    const schema = currentSchema(metadata);
    return { schemas: [{ ...schema, fields: change(schema.fields) }], 'last-column-id': 9 };
  });
}

test('compacts, expires and removes, and then has nothing to do', async () => {
  const { files, table } = await tableAfter(3);
  const forever = { nowMs: Date.now() + 9 * DAY_MS, keepSnapshotsMs: Number.POSITIVE_INFINITY };
  expect(await table.maintain(forever)).toEqual({ ...NOTHING, compactedFiles: 6, mergedManifests: 3 });
  expect(await keepingNothing(table)).toEqual({ ...NOTHING, expiredSnapshots: 3, removedFiles: 12 });
  const { ids, unneeded, metadata, number } = await inspect(files);
  expect([ids, unneeded, metadata['snapshot-log'].length]).toEqual([upTo(6), [], 1]);
  expect(metadata.snapshots[0].summary).toMatchObject({ operation: 'replace', 'total-data-files': '2' });
  expect(await keepingNothing(table, 9 * DAY_MS)).toEqual(NOTHING);
  expect(await inspect(files)).toMatchObject({ number });
});

test('merges manifests, and their files keep their sequence numbers', async () => {
  const { files, table } = await tableAfter(0);
  for (const id of upTo(8)) await appendRows(table, [{ id, time: new Date(id * DAY_MS).toISOString() }]);
  expect(await keepingNothing(table)).toMatchObject({ compactedFiles: 0, mergedManifests: 8 });
  const { manifests, entries } = await inspect(files);
  expect(manifests).toMatchObject([{ min_sequence_number: 1, sequence_number: 9, existing_files_count: 8 }]);
  expect(entries.map((entry) => entry.sequence_number)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
});

test('keeps what is young, tagged, or asked for by a branch', async () => {
  const { files, table } = await tableAfter(6);
  const { snapshots } = (await inspect(files)).metadata;
  const ids = snapshots.map((snapshot) => snapshot['snapshot-id']);
  await edit(files, ({ refs }) => ({
    refs: {
      ...refs,
      audit: { type: 'tag', 'snapshot-id': ids[0] },
      trial: { type: 'branch', 'snapshot-id': ids[3], 'min-snapshots-to-keep': 2 },
    },
  }));
  await table.maintain({ nowMs: snapshots[4]['timestamp-ms'] + DAY_MS, keepSnapshotsMs: DAY_MS });
  const kept = (await inspect(files)).metadata.snapshots;
  expect(kept.map((snapshot) => snapshot['sequence-number'])).toEqual([1, 3, 4, 6, 7]);
});

test('removes only old orphans, of its own kinds and in its own folders', async () => {
  const { files, table } = await tableAfter(1);
  const others = ['events/a.parquet', 'events/data/notes.txt', 'events/database/a.parquet', 'events2/data/a.parquet'];
  for (const key of [...others, 'events/data/old.parquet', 'events/metadata/.old.tmp']) files.set(key, fileOf(''));
  files.set('events/data/young.parquet', fileOf('', Date.now() - DAY_MS / 2));
  expect(await keepingNothing(table)).toEqual({ ...NOTHING, removedFiles: 2 });
  expect([...files.keys()]).toEqual(expect.arrayContaining([...others, 'events/data/young.parquet']));
  await expect(table.maintain({ nowMs: 0, keepSnapshotsMs: 0, orphanAgeMs: 1000 })).rejects.toThrow('orphanAgeMs');
});

test('removes nothing when a manifest is cut short, or a catalog also writes', async () => {
  const { files, table } = await tableAfter(1);
  files.set('events/metadata/00002-a.metadata.json', fileOf('{}'));
  await expect(keepingNothing(table, 9 * DAY_MS)).rejects.toThrow('a catalog also writes');
  files.delete('events/metadata/00002-a.metadata.json');
  const [[key, file]] = [...files].filter(([key]) => key.endsWith('-m0.avro'));
  files.set(key, { ...file, bytes: file.bytes.subarray(0, -20) });
  const { size } = files;
  await expect(keepingNothing(table, 9 * DAY_MS)).rejects.toThrow('cut short');
  expect(files.size).toBe(size);
});

test('of two compactions of the same files, one counts', async () => {
  const { files, table } = await tableAfter(2);
  const slower = await openEvents(
    files,
    stall('before', 'create', /json/, () => keepingNothing(table)),
  );
  expect(await keepingNothing(slower)).toEqual(NOTHING);
  expect(await inspect(files)).toMatchObject({ ids: upTo(4), unneeded: [] });
});

test('does not compact a table with delete files', async () => {
  const { files, table } = await tableAfter(2);
  const { manifests, metadata } = await inspect(files);
  const draft = new Draft(within(memoryStore(files), 'events'));
  const [first, last] = metadata.snapshots;
  const list = await writeManifestList(draft, last, [...manifests, { ...manifests[0], content: 1 }]);
  await edit(files, () => ({ snapshots: [first, { ...last, 'manifest-list': list }] }));
  await appendNext(table);
  expect(await keepingNothing(table)).toMatchObject({
    compactedFiles: 0,
    notCompacted: expect.stringMatching('delete files'),
  });
});

test('compacts beside a column of a foreign type, unless a file holds it', async () => {
  const { files, table } = await tableAfter(2);
  await editFields(files, (fields) => [...fields, { id: 9, name: 'price', required: false, type: 'decimal(9,2)' }]);
  expect(await keepingNothing(table)).toMatchObject({ compactedFiles: 4 });
  await appendNext(table);
  await editFields(files, (fields) =>
    fields.map((field) => (field.name === 'id' ? { ...field, type: 'date' } : field)),
  );
  expect(await keepingNothing(table)).toMatchObject({ compactedFiles: 0, notCompacted: expect.stringMatching('"id"') });
});

test('compaction follows a column that was renamed and widened', async () => {
  const { files, table } = await tableAfter(2);
  await editFields(files, ([id, time]) => [time, { ...id, name: 'number', type: 'long' }]);
  expect(await keepingNothing(table)).toMatchObject({ compactedFiles: 4 });
  expect((await inspect(files)).rows.map((row) => row.number).sort()).toEqual([0n, 1n, 2n, 3n]);
});

test("another tool's 64-bit snapshot id keeps every digit", async () => {
  const { files, table } = await tableAfter(1);
  const id = (await inspect(files)).metadata['current-snapshot-id'];
  const text = (number: number) => String(files.get(`events/metadata/v${number}.metadata.json`)?.bytes);
  files.set('events/metadata/v3.metadata.json', fileOf(text(2).replaceAll(`:${id}`, ':9123456789012345679')));
  await appendNext(table);
  expect(text(4)).toContain('"parent-snapshot-id":9123456789012345679,');
  expect(await keepingNothing(table)).toMatchObject({ expiredSnapshots: 2 });
});

test('a day that grows by small files is rewritten only a few times over', () => {
  const sized = (rows: number) =>
    ({ partition: { day: 1 }, record_count: rows, file_size_in_bytes: rows * 10 }) as DataFile;
  let files: DataFile[] = [];
  let rewrittenRows = 0;
  for (const _ of upTo(1000)) {
    files.push(sized(10_000));
    for (const bin of planCompaction(files)) {
      const rows = bin.reduce((sum, file) => sum + file.record_count, 0);
      files = [...files.filter((file) => !bin.includes(file)), sized(rows)];
      rewrittenRows += rows;
    }
  }
  expect(files.length).toBeLessThan(15);
  expect(rewrittenRows / 10_000_000).toBeLessThan(8);
});
