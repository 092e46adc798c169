import { writableFields } from '../data/parquet-schema.ts';
import { readDataFile } from '../data/read-file.ts';
import type { Row } from '../data/rows.ts';
import { readLiveEntries } from '../manifests/manifest.ts';
import { readManifestList } from '../manifests/manifest-list.ts';
import { commit } from '../metadata/commit.ts';
import { currentSchema, type TableDefinition } from '../metadata/schema.ts';
import { currentSnapshot, type Snapshot, type TableMetadata } from '../metadata/table-metadata.ts';
import { Versions } from '../metadata/versions.ts';
import { readNamed, type Store, within } from '../storage/store.ts';
import { openTable, type Table } from '../table.ts';
import { type Files, type Intercept, memoryStore } from './memory-store.ts';

export const DAY_MS = 86_400_000;

export const EVENTS: TableDefinition = {
  name: 'events',
  dayOf: 'time',
  columns: [
    { name: 'id', type: 'int' },
    { name: 'time', type: 'timestamptz' },
  ],
};

export const upTo = (count: number) => Array.from({ length: count }, (_, at) => at);
export const eventOf = (id: number) => ({ id, time: `2024-05-0${1 + (id % 2)}T23:30:00.000Z` });
export const openEvents = (files: Files, intercept?: Intercept) => openTable(memoryStore(files, intercept), EVENTS);
export const keepingNothing = (table: Table, aheadMs = 60_000) =>
  table.maintain({ nowMs: Date.now() + aheadMs, keepSnapshotsMs: 0 });

export async function* batchesOf(...batches: Row[][]): AsyncIterable<Row[]> {
  yield* batches;
}

export function appendRows(table: Table, rows: Row[]): Promise<boolean> {
  return table.append(batchesOf(rows), { expected: {}, properties: {}, summary: {} });
}

/** Appends the events from a cursor on, as an exactly-once writer does. */
export function appendFrom(table: Table, cursor: number, count = 2): Promise<boolean> {
  return table.append(batchesOf(upTo(count).map((at) => eventOf(cursor + at))), {
    expected: { cursor: cursor === 0 ? undefined : String(cursor) },
    properties: { cursor: String(cursor + count) },
    summary: {},
  });
}

export const cursorOf = async (table: Table) => Number((await table.state()).properties.cursor ?? 0);

export async function appendNext(table: Table, times = 1): Promise<void> {
  for (let done = 0; done < times; done++) await appendFrom(table, await cursorOf(table));
}

/** What a reader finds, with every snapshot read in full. */
export async function inspect(source: Files | Store) {
  const store = within(source instanceof Map ? memoryStore(source) : source, EVENTS.name);
  const { number, metadata } = await new Versions(store).current();
  const { fields } = currentSchema(metadata);
  const names = writableFields(fields).map(({ name }) => name);
  const needed = new Set<string>();
  async function read(snapshot?: Snapshot) {
    const manifests = await readManifestList(store, snapshot);
    const entries = (await Promise.all(manifests.map((manifest) => readLiveEntries(store, manifest)))).flat();
    const rows: Row[] = [];
    for (const { file_path: url } of entries.map((entry) => entry.data_file)) {
      needed.add(url);
      for await (const group of readDataFile(await readNamed(store, url), url, fields)) {
        for (const cells of group) rows.push(Object.fromEntries(cells.map((cell, at) => [names[at], cell])));
      }
    }
    for (const manifest of manifests) needed.add(manifest.manifest_path);
    if (snapshot) needed.add(snapshot['manifest-list']);
    return { manifests, entries, rows: rows.sort((a, b) => Number(a.id) - Number(b.id)) };
  }
  for (const snapshot of metadata.snapshots) await read(snapshot);
  const current = await read(currentSnapshot(metadata));
  const unneeded = [];
  for await (const { key } of store.list('')) {
    if (!needed.has(`${store.url}/${key}`) && !key.startsWith('metadata/v')) unneeded.push(key);
  }
  const hint = Number(await store.read('metadata/version-hint.text'));
  return { ...current, ids: current.rows.map(({ id }) => id), number, metadata, hint, unneeded };
}

/** Commits what another tool might. */
export async function edit(files: Files, change: (metadata: TableMetadata) => Partial<TableMetadata>): Promise<void> {
  await commit(new Versions(within(memoryStore(files), EVENTS.name)), {}, async ({ metadata }) => ({
    metadata: { ...metadata, ...change(metadata) },
  }));
}
