import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DayFiles } from './data/day-files.ts';
import { rowConverter } from './data/rows.ts';
import { dayOfFile } from './manifests/manifest.ts';
import { type Column, type ColumnType, currentSchema } from './metadata/schema.ts';
import { dayPartitionOf, newTable } from './metadata/table-metadata.ts';
import { Draft } from './storage/draft.ts';
import { openTable } from './table.ts';
import {
  appendFrom,
  appendNext,
  appendRows,
  batchesOf,
  DAY_MS,
  EVENTS,
  eventOf,
  inspect,
  keepingNothing,
  openEvents,
  upTo,
} from './test-support/events.ts';
import { type Files, memoryStore, stall } from './test-support/memory-store.ts';

const openWith = (files: Files, ...columns: Column[]) =>
  openTable(memoryStore(files), { ...EVENTS, columns: [...EVENTS.columns, ...columns] });

test('an append is one snapshot with its properties and totals, also without rows', async () => {
  const files: Files = new Map();
  const table = await openEvents(files);
  expect(await table.state()).toMatchObject({ snapshots: 0, rows: 0, dataFiles: 0, lastCommitMs: null });
  await appendFrom(table, 0, 3);
  await table.append(batchesOf(), { expected: { cursor: '3' }, properties: { a: 'b' }, summary: { why: 'idle' } });
  expect(await table.state()).toMatchObject({
    snapshots: 2,
    rows: 3,
    dataFiles: 2,
    properties: { cursor: '3', a: 'b' },
  });
  const { summary } = (await inspect(files)).metadata.snapshots[1];
  expect(summary).toMatchObject({ operation: 'append', why: 'idle', 'added-records': '0', 'total-records': '3' });
});

test('an append whose expectation fails, at the start or at the commit, leaves nothing', async () => {
  const files: Files = new Map();
  const other = await openEvents(files);
  const table = await openEvents(
    files,
    stall('before', 'create', /v2/, () => appendFrom(other, 0, 1)),
  );
  expect(await appendFrom(table, 0, 5)).toBe(false);
  expect(await appendFrom(table, 0, 5)).toBe(false);
  expect(await inspect(files)).toMatchObject({ ids: [0], unneeded: [] });
});

test('an aborted append leaves nothing', async () => {
  const files: Files = new Map();
  const stop = new AbortController();
  const table = await openEvents(
    files,
    stall('after', 'write', /snap-/, async () => stop.abort()),
  );
  const commit = { expected: {}, properties: {}, summary: {}, signal: stop.signal };
  await expect(table.append(batchesOf([eventOf(0)]), commit)).rejects.toThrow(/aborted/);
  expect(await inspect(files)).toMatchObject({ ids: [], unneeded: [] });
});

test.each([
  [{ idd: 1 }, 'no column "idd". Did you mean "id"?'],
  [{ id: 2 ** 31 }, 'The int column "id" cannot hold 2147483648.'],
  [{ time: '2024-05-01T12:00:00' }, 'The timestamptz column "time" cannot hold'],
  [{ parts: [{ size: 1.5 }] }, 'The long column "parts[].size" cannot hold 1.5.'],
  [{ parts: [{ colour: 1 }] }, 'no column "parts[].colour"'],
])('refuses the row %j', async (row, message) => {
  const table = await openWith(new Map(), {
    name: 'parts',
    type: { list: { struct: [{ name: 'size', type: 'long' }] } },
  });
  await expect(appendRows(table, [row])).rejects.toThrow(message);
});

test('rows go by their UTC day, also before 1970 and without a time', async () => {
  const files: Files = new Map();
  const times = ['1969-12-31T23:59:59.999999Z', '1970-01-01T00:00:00Z', '1970-01-03T01:00:00+02:00', undefined];
  await appendRows(
    await openEvents(files),
    times.map((time, id) => ({ id, time })),
  );
  const { entries, rows } = await inspect(files);
  expect(new Set(entries.map((entry) => dayOfFile(entry.data_file)))).toEqual(new Set([-1, 0, 1, null]));
  expect(rows[0].time).toBe(-1n);
});

test('bounds hold for long strings, in the order of UTF-8', async () => {
  const files: Files = new Map();
  const texts = ['a'.repeat(99), '\uffff', `${'😀'.repeat(39)}\u{10ffff}z`];
  await appendRows(
    await openWith(files, { name: 'text', type: 'string' }),
    texts.map((text) => ({ text })),
  );
  const { lower_bounds: lower, upper_bounds: upper } = (await inspect(files)).entries[0].data_file;
  expect([String(lower?.[0].value), String(upper?.[0].value)]).toEqual(['a'.repeat(40), `${'😀'.repeat(38)}😁`]);
});

test('rows that alternate between many days are written before the end, and none is lost', async () => {
  const files: Files = new Map();
  const metadata = newTable('s3://memory', EVENTS);
  const { fields } = currentSchema(metadata);
  const limits = { groupBytes: 10_000, waitingBytes: 100_000, fileBytes: 20_000, openBytes: 200_000 };
  const days = new DayFiles(new Draft(memoryStore(files)), fields, dayPartitionOf(metadata), undefined, limits);
  const rows = upTo(10_000).map((id) => ({ id, time: new Date((id % 100) * DAY_MS).toISOString() }));
  await days.add(rows, rowConverter(fields));
  expect(files.size).toBeGreaterThan(100);
  expect((await days.finish()).reduce((sum, file) => sum + file.record_count, 0)).toBe(10_000);
});

test('without maintenance, the manifests of a snapshot and the old versions stay few', async () => {
  const files: Files = new Map();
  await appendNext(await openEvents(files), 45);
  const { manifests, ids, metadata } = await inspect(files);
  expect(ids).toEqual(upTo(90));
  expect(manifests.length).toBeLessThanOrEqual(32);
  expect([...files.keys()].filter((key) => key.endsWith('.json')).length).toBeLessThanOrEqual(31);
  for (const entry of metadata['metadata-log']) expect(files.has(entry['metadata-file'].slice(12))).toBe(true);
});

test('columns and members are added, and an older writer keeps them through compaction', async () => {
  const files: Files = new Map();
  const a = { name: 'a', type: 'int' } as const;
  const older = await openWith(files, { name: 'at', type: { struct: [a] } });
  const newer = await openWith(
    files,
    { name: 'at', type: { struct: [a, { name: 'b', type: 'int' }] } },
    { name: 'note', type: 'string' },
  );
  await appendRows(newer, [{ id: 0, at: { a: 1, b: 2 }, note: 'new' }]);
  await appendRows(older, [{ id: 1, at: { a: 3 } }]);
  expect(await keepingNothing(older)).toMatchObject({ compactedFiles: 2 });
  const { rows, metadata } = await inspect(files);
  expect(rows).toEqual([
    { id: 0, time: null, at: { a: 1, b: 2 }, note: 'new' },
    { id: 1, time: null, at: { a: 3, b: null }, note: null },
  ]);
  expect(metadata).toMatchObject({ 'current-schema-id': 1, 'last-column-id': 6 });
  await expect(openWith(files, { name: 'note', type: 'int' })).rejects.toThrow(/"note" .* type string, not int/);
});

const { type: anyType } = fc.letrec<{ type: ColumnType }>((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom<ColumnType>('string', 'boolean', 'int', 'long', 'double'),
    tie('type').map((list) => ({ list })),
    fc
      .array(tie('type'), { minLength: 1, maxLength: 3 })
      .map((types) => ({ struct: types.map((type, at) => ({ name: `m${at}`, type })) })),
  ),
}));

function valuesOf(type: ColumnType): fc.Arbitrary<unknown> {
  const orNull = (values: fc.Arbitrary<unknown>) => fc.option(values, { freq: 4 });
  if (type === 'string') return orNull(fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('', '\ufeffmarked')));
  if (type === 'boolean') return orNull(fc.boolean());
  if (type === 'long') return orNull(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));
  if (type === 'double') return orNull(fc.oneof(fc.double(), fc.constantFrom(0, -0, Number.NaN, 0, -0)));
  if (typeof type === 'string') return orNull(fc.integer());
  if ('list' in type) return orNull(fc.array(valuesOf(type.list), { maxLength: 3 }));
  return orNull(fc.record(Object.fromEntries(type.struct.map(({ name, type }) => [name, valuesOf(type)]))));
}

test('any value of any type is the same after an append and a compaction', async () => {
  const cases = anyType.chain((type) =>
    fc.tuple(fc.constant(type), fc.array(valuesOf(type), { minLength: 2, maxLength: 60, size: 'max' })),
  );
  const property = fc.asyncProperty(cases, async ([type, values]) => {
    const files: Files = new Map();
    const table = await openWith(files, { name: 'value', type });
    const rows = values.map((value, id) => ({ id, time: null, value }));
    await appendRows(table, rows.slice(0, 1));
    await appendRows(table, rows.slice(1));
    expect(await keepingNothing(table)).toMatchObject({ compactedFiles: 2 });
    expect((await inspect(files)).rows).toEqual(rows);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
