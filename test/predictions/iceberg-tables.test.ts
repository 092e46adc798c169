import { openWarehouse, type Table, type TableDefinition } from '@portent/iceberg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readTable, readTables, type TableContents } from '../support/iceberg.ts';
import { scratchFolder } from '../support/portent.ts';
import { PYTHON } from '../support/python.ts';
import { startS3 } from '../support/s3.ts';

type Row = Record<string, unknown>;

const REASON = {
  struct: [
    { name: 'signal', type: 'string' },
    { name: 'since', type: 'timestamptz' },
  ],
} satisfies TableDefinition['columns'][number]['type'];

const ALERTS: TableDefinition = {
  name: 'alerts',
  dayOf: 'time',
  columns: [
    { name: 'id', type: 'int' },
    { name: 'time', type: 'timestamptz', doc: 'When it opened' },
    { name: 'asset', type: 'string' },
    { name: 'isOpen', type: 'boolean' },
    { name: 'count', type: 'long' },
    { name: 'score', type: 'double' },
    { name: 'tags', type: { list: 'string' } },
    { name: 'main', type: REASON },
    { name: 'reasons', type: { list: REASON } },
  ],
};

/** Three days, with empty lists and structs. No list of structs is null, as PyIceberg reads that as an empty one. */
function alertOf(id: number): Row {
  const time = new Date(Date.UTC(2024, 4, 1 + (id % 3), 23, 0, id)).toISOString();
  const reasons = [null, { signal: null, since: null }, { signal: `温度 ${id}`, since: time }];
  return {
    id,
    time,
    asset: id % 7 === 0 ? null : `pump-${String(id).padStart(3, '0')}-${'é'.repeat(50)}`,
    isOpen: [true, false, null, true][id % 4],
    count: id % 5 === 0 ? null : 2 ** 40 + id,
    score: id % 11 === 0 ? null : id / 4 - 10,
    tags: [null, [], [null], ['a', null, ''], ['b']][id % 5],
    main: reasons[(id >> 1) % 3],
    reasons: [[null], [], reasons, [reasons[2]]][id % 4],
  };
}

const alertsFrom = (first: number, count: number) => Array.from({ length: count }, (_, at) => alertOf(first + at));
const sorted = ({ rows }: TableContents) => rows.toSorted((a, b) => Number(a.id) - Number(b.id));

function append(table: Table, rows: Row[], expected = {}): Promise<boolean> {
  async function* batches() {
    yield rows;
  }
  return table.append(batches(), { expected, properties: { cursor: 'set' }, summary: { source: 'test' } });
}

describe.skipIf(!PYTHON)('Iceberg tables, as PyIceberg reads them', () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  beforeAll(async () => {
    s3 = await startS3();
  });
  afterAll(() => s3?.stop());

  test.each(['a folder', 'a bucket'])('in %s, before and after maintenance', async (place) => {
    const { environment } = s3;
    const root = place === 'a folder' ? scratchFolder() : s3.bucketUrl;
    const warehouse = await openWarehouse(`${root}/plant 1`, environment);
    const table = await warehouse.table(ALERTS);
    const { location } = table;
    const { metadataLocation: whenEmpty } = await table.state();
    await append(table, []);
    await append(table, alertsFrom(0, 60));
    await append(table, alertsFrom(60, 60));
    const newer = await warehouse.table({ ...ALERTS, columns: [...ALERTS.columns, { name: 'note', type: 'string' }] });
    await append(newer, [{ id: 120, reasons: [], note: 'without a time' }]);
    await append(table, alertsFrom(121, 3));

    const blank = Object.fromEntries(ALERTS.columns.map(({ name }) => [name, null]));
    const all = [
      ...alertsFrom(0, 120),
      { ...blank, id: 120, reasons: [], note: 'without a time' },
      ...alertsFrom(121, 3),
    ].map((row): Row => ({ note: null, ...row }));
    const filters: [string, (row: Row) => boolean][] = [
      ['true', () => true],
      [
        "time >= '2024-05-02T00:00:00+00:00' and time < '2024-05-03T00:00:00+00:00'",
        (row) => /-02T/.test(`${row.time}`),
      ],
      ['time is null', (row) => row.time === null],
      [`asset = '${all[59].asset}'`, (row) => row.id === 59],
      ['score < -9', (row) => row.score !== null && Number(row.score) < -9],
      [`count > ${2 ** 40 + 122}`, (row) => row.id === 123],
      ['id <= 0', (row) => row.id === 0],
    ];
    const scans = filters.map(([filter]) => ({ location, filter }));
    const expected = filters.map(([, matches]) => all.filter(matches));

    const [empty, ...before] = await readTables([{ location: whenEmpty }, ...scans], environment);
    expect(empty).toMatchObject({ rows: [], snapshots: [] });
    expect(before.map(sorted)).toEqual(expected);
    expect(before.map((scan) => scan.plannedFiles)).toEqual([10, 3, 1, 1, 3, 1, 1]);
    const [{ snapshots, properties }] = before;
    expect(properties).toEqual({ cursor: 'set' });
    expect(snapshots.map(({ summary }) => summary['total-records'])).toEqual(['0', '60', '120', '121', '124']);
    expect(snapshots[1].summary).toMatchObject({ operation: 'append', source: 'test' });

    const result = await table.maintain({ nowMs: snapshots[1].timestampMs, keepSnapshotsMs: 1 });
    expect(result).toMatchObject({ compactedFiles: 9, expiredSnapshots: 1, removedFiles: 1 });
    const past = await readTable(location, { environment, snapshotId: snapshots[1].id });
    expect(sorted(past)).toEqual(alertsFrom(0, 60));

    await table.maintain({ nowMs: Date.now() + 2 * 86_400_000, keepSnapshotsMs: 0 });
    const after = await readTables(scans, environment);
    expect(after.map(sorted)).toEqual(expected);
    expect(after.map((scan) => scan.plannedFiles).slice(0, 3)).toEqual([4, 1, 1]);
    expect(after[0].snapshots).toMatchObject([{ summary: { operation: 'replace', 'total-records': '124' } }]);
  });

  test('in a bucket, one of many racing writers commits', async () => {
    const open = async () => (await openWarehouse(`${s3.bucketUrl}/race`, s3.environment)).table(ALERTS);
    const tables = await Promise.all([open(), open(), open()]);
    const outcomes = await Promise.all(tables.map((table) => append(table, alertsFrom(0, 3), { cursor: undefined })));
    expect(outcomes.filter(Boolean)).toHaveLength(1);
    expect(await tables[0].state()).toMatchObject({ snapshots: 1, rows: 3 });
  });

  test('a bucket that does not exist is named', async () => {
    await expect(openWarehouse('s3://absent/tables', s3.environment)).rejects.toThrow('Create the bucket');
  });
});
