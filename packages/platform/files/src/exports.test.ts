// Exports of loggers, historians and portals, and files that have no dates.
import { readFileSync } from 'node:fs';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { hasTestData, testData } from '../../../../test/support/test-data.ts';
import { readAll, recordsOf } from './test-support/read-all.ts';

const HOUR = 3_600_000;

describe.skipIf(!hasTestData)('the shared exports', () => {
  const read = (name) => readAll(readFileSync(testData('cases/exports', name)));

  test.each([
    ['daily-table.dat', ['AirT_Max', 'RH_Avg'], 5, 0, ['log', '2025-07-02T00:00', 26.5, 62]],
    ['thousands.csv', ['Load [W]', 'Yield [W]'], 6, 3, ['log', '2025-06-02T10:00', 1105, 2730]],
    ['series-with-repeats.csv', ['inlet', 'outlet'], 6, 1, ['log', '2025-02-03T08:00', 40.75, 20.75]],
    ['rig.lvm', ['Pressure', 'Force'], 4, 1, ['log', '2025-04-09T13:20:05.750Z', 2.1, 101]],
    ['panel-archive.csv', ['Level', 'Flow'], 3, 2, ['log', '2025-03-18T06:00:40.000Z', 70, 11]],
    ['historian.json', ['Value'], 4, 2, ['log', '2025-05-06T10:02', null]],
    ['long-ids.ndjson', ['level'], 6, 1, ['9007199254740993', '2025-05-06T10:00', 50]],
  ])('%s', async (name, sensors, count, at, row) => {
    const { names, rows } = await read(name);
    expect([names, rows.length, rows[at]]).toEqual([sensors, count, row]);
  });

  test('cycles are refused with the flags that settle them', async () => {
    const content = readFileSync(testData('datasets/turbofan/train-fd001.csv.gz'));
    await expect(readAll(content)).rejects.toThrow('--start TIME and --step DURATION');
    const { rows } = await readAll(content, { start: '2024-01-01', step: 24 * HOUR });
    expect([rows.length, rows[191].slice(0, 2), rows[192].slice(0, 2)]).toEqual([
      20_631,
      ['1', '2024-07-10T00:00'],
      ['2', '2024-01-01T00:00'],
    ]);
  });
});

test('the clock of a maximum is not the time of a daily row', async () => {
  const { times } = await readAll(['Date,Max,Time of max', '2025-07-21,26,12:20', '2025-07-22,27,13:30']);
  expect(times).toEqual(['2025-07-21T00:00', '2025-07-22T00:00']);
});

test('a mark before three digits follows the whole hundreds around it, or else needs --decimal', async () => {
  const file = (...cells) => ['Time;Yield', ...cells.map((cell, hour) => `2025-06-02 0${hour}:00;${cell}`)];
  for (const cell of ['1,240', '1.240']) expect((await readAll(file('980', cell))).values.flat()).toEqual([980, 1240]);
  for (const cells of [
    ['1,240', '2,730'],
    ['0', '1,240'],
    ['412', '411,125'],
  ])
    await expect(readAll(file(...cells))).rejects.toThrow('--decimal');
});

test.each([
  ['Good', 'true', 'false'],
  ['IsValid', '1', '0'],
  ['Quality', '192', '24'],
  ['Bad', 'no', 'yes'],
])('%s beside a value marks it, and is no sensor', async (name, good, bad) => {
  const { names, values } = await readAll([
    `Time,Value,${name}`,
    `2025-06-02 01:00,1.5,${good}`,
    `2025-06-02 02:00,0,${bad}`,
  ]);
  expect([names, values]).toEqual([['Value'], [[1.5], [null]]]);
});

test('a count of good parts is a sensor', async () => {
  const { values } = await readAll(['Time,Parts,Parts good', '2025-06-02 01:00,5,4', '2025-06-02 02:00,3,0']);
  expect(values).toEqual([
    [5, 4],
    [3, 0],
  ]);
});

test('ids that differ by a no-break space are one entity, with a note', async () => {
  const { rows, notes } = await readAll([
    'time,device,x',
    '2025-06-02 01:00,room 1,1.5',
    '2025-06-02 02:00,room\u00a01,2.5',
  ]);
  expect(rows.map(([id]) => id)).toEqual(['room 1', 'room 1']);
  expect(notes).toContain('no-break space');
});

test("Parquet's times of day and structs are read", async () => {
  const buffer = parquetWriteBuffer({
    schema: [
      { name: 'root', num_children: 3 },
      { name: 'date', type: 'BYTE_ARRAY', converted_type: 'UTF8', repetition_type: 'REQUIRED' },
      { name: 'time', type: 'INT64', converted_type: 'TIME_MICROS', repetition_type: 'REQUIRED' },
      { name: 'probe', num_children: 2, repetition_type: 'OPTIONAL' },
      { name: 'c', type: 'DOUBLE', repetition_type: 'OPTIONAL' },
      { name: 'rh', type: 'DOUBLE', repetition_type: 'OPTIONAL' },
    ],
    columnData: [
      { name: 'date', data: ['2025-06-21', '2025-06-21'] },
      { name: 'time', data: [8n * 3_600_000_000n, 9n * 3_600_000_000n] },
      { name: 'probe', data: [{ c: 3.5, rh: 60 }, null] },
    ],
  });
  const { names, rows } = await readAll(Buffer.from(buffer));
  expect([names, rows]).toEqual([
    ['probe.c', 'probe.rh'],
    [
      ['log', '2025-06-21T08:00', 3.5, 60],
      ['log', '2025-06-21T09:00', null, null],
    ],
  ]);
});

test('each column can be an entity', async () => {
  const lines = [
    'Date;Time;No.;Room 1 [°C];Room 2 [°C];Note',
    '21.06.2025;08:00;1;3,5;;',
    '21.06.2025;09:00;2;3,6;-19;ok',
  ];
  const { rows, sensors } = await readAll(lines, { entityPerColumn: true });
  expect(rows).toEqual([
    ['Room 1', '2025-06-21T08:00', 3.5],
    ['Room 1', '2025-06-21T09:00', 3.6],
    ['Room 2', '2025-06-21T09:00', -19],
  ]);
  expect(sensors).toEqual([{ name: 'value', type: 'number', unit: '°C' }]);
  const stream = { key: 'room', time: 'at', timezone: 'UTC', fields: [{ column: 'temperature', type: 'number' }] };
  expect((await recordsOf(lines, stream, { entityPerColumn: true })).records[2]).toEqual({
    room: 'Room 2',
    at: '2025-06-21T09:00:00.000Z',
    temperature: -19,
  });
  await expect(readAll(['time,a [V],b [A]', '2025-06-21 08:00,1,2'], { entityPerColumn: true })).rejects.toThrow(
    'different units',
  );
});

test.each([
  ['sample numbers', ['Sample,x', '101,1.5', '103,2.5'], { step: HOUR }, ['2024-03-30T22:00', '2024-03-31T00:00']],
  [
    'cycles above a total',
    ['device,cycle,x', 'a,1,1.5', 'a,2,2.5', 'Total,3,4'],
    { step: HOUR },
    ['2024-03-30T22:00', '2024-03-30T23:00'],
  ],
  ['cycles, newest first', ['cycle,x', '2,1.5', '1,2.5'], { step: HOUR }, ['2024-03-30T22:00', '2024-03-30T23:00']],
  ['hours', ['hours,x', '0,1.5', '1.5,2.5'], {}, ['2024-03-30T22:00', '2024-03-30T23:30']],
  ['elapsed time with a unit', ['Time (min),x', '0,1.5', '90,2.5'], {}, ['2024-03-30T22:00', '2024-03-30T23:30']],
  [
    'elapsed time without one',
    ['elapsed,x', '60,1.5', '120,2.5'],
    { step: 1000 },
    ['2024-03-30T22:01', '2024-03-30T22:02'],
  ],
  [
    'elapsed clocks',
    ['Time,x', '00:00:00,1.5', '05:00:00,2', '25:00:00,2.5'],
    {},
    ['2024-03-30T22:00', '2024-03-31T03:00', '2024-03-31T23:00'],
  ],
  ['times of day', ['Time,x', '23:30,1.5', '00:30,2.5'], {}, ['2024-03-30T23:30', '2024-03-31T00:30']],
  [
    'only rows',
    ['device,x', 'a,1.5', 'b,1.5', 'a,2.5'],
    { step: HOUR },
    ['2024-03-30T22:00', '2024-03-30T22:00', '2024-03-30T23:00'],
  ],
  [
    'a change of clocks',
    ['cycle,x', '1,1.5', '6,2.5'],
    { step: HOUR, timezone: 'Europe/Berlin' },
    ['2024-03-30T21:00', '2024-03-31T02:00'],
  ],
])('a start gives times to %s', async (_, lines, options, times) => {
  await expect(readAll(lines)).rejects.toThrow('--start');
  expect((await readAll(lines, { start: '2024-03-30T22:00', ...options })).times).toEqual(times);
});

test('without a header, the column that changes when the count restarts names the machine', async () => {
  const lines = [1, 2].flatMap((unit) => [1, 2, 3, 4, 5].map((cycle) => `${unit} ${cycle} ${cycle * 0.37} 100.5`));
  const { rows } = await readAll(lines, { start: '2024-01-01', step: HOUR });
  expect(rows[6]).toEqual(['2', '2024-01-01T01:00', 0.74, 100.5]);
});

test.each([
  [{ start: '2024-01-01' }, 'Pass --step DURATION too'],
  [{ step: HOUR }, 'Pass --start TIME too'],
  [{ start: '01/02/2024', step: HOUR }, 'Expected a time such as'],
])('%j is not enough for cycles', async (options, message) => {
  await expect(readAll(['cycle,x', '1,1.5', '2,2.5'], options)).rejects.toThrow(message);
});
