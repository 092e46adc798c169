import { expect, test } from 'vitest';
import type { StreamColumns } from './binding.ts';
import { openTable } from './table.ts';
import { minutes, recordsOf, upload } from './test-support/read-all.ts';

const STREAM: StreamColumns = {
  key: 'pump_id',
  time: 'time',
  timezone: 'Europe/Berlin',
  fields: [
    { column: 'flow', type: 'number' },
    { column: 'running', type: 'boolean' },
  ],
};

test("keys records by the stream's names, in the stream's zone", async () => {
  const stream: StreamColumns = {
    ...STREAM,
    id: 'event',
    fields: [...STREAM.fields, { column: 'mode', type: 'string' }],
  };
  const { records } = await recordsOf(
    ['Pump ID; TIME ;Flow [l/s];Running;Mode;Event', '007;21.03.2024 10:00;1,5;1;None;12'],
    stream,
  );
  expect(records).toEqual([
    { pump_id: '007', time: '2024-03-21T09:00:00.000Z', flow: 1.5, running: true, mode: 'None', event: '12' },
  ]);
});

test('hands on every row, with what cannot be read as its text', async () => {
  const good = minutes(3, (time) => `p,${time},1.5,off`);
  const bad = ['p,yesterday,high,maybe', ',2024-03-01T01:00Z,NA,2', 'p,2024-03-01T01:00Z,1,5,0'];
  const { records, lines } = await recordsOf(
    ['pump_id,time,flow,running', bad[0], '', ...good, ...bad.slice(1)],
    STREAM,
  );
  expect(lines).toEqual([2, 4, 5, 6, 7, 8]);
  expect(records[0]).toEqual({ pump_id: 'p', time: 'yesterday', flow: 'high', running: 'maybe' });
  expect(records[4]).toEqual({ pump_id: null, time: '2024-03-01T01:00:00.000Z', flow: 'NaN', running: '2' });
  expect(records[5].time).toContain('more cells than columns');
});

test('hands on a file whose only row is bad', async () => {
  const { records } = await recordsOf(['pump_id,time,flow', 'p,soon,high'], STREAM);
  expect(records).toEqual([{ pump_id: 'p', time: 'soon', flow: 'high' }]);
});

test('leaves the key out unless the file or an option has it', async () => {
  const lines = ['time,flow', '2024-03-01T00:00Z,1'];
  expect((await recordsOf(lines, STREAM)).records[0]).not.toHaveProperty('pump_id');
  expect((await recordsOf(lines, STREAM, { entityId: 'p8' })).records[0].pump_id).toBe('p8');
});

test('reports what a stream finds, and lets an exact name win', async () => {
  const lines = ['time,FLOW,flow', '2024-03-01T00:00Z,1,2'];
  const table = await openTable(upload(lines));
  expect(table.match(STREAM)).toEqual({ hasKey: false, hasTime: true, fields: ['flow'], missingFields: ['running'] });
  expect((await recordsOf(lines, STREAM)).records[0].flow).toBe(2);
});

test('serves two streams from one file', async () => {
  const table = await openTable(upload(['start,end,flow', '2024-03-01T00:00Z,2024-03-01T01:00Z,1']));
  const seen: unknown[] = [];
  for (const time of ['start', 'end']) {
    for await (const { records } of table.records({ ...STREAM, time })) seen.push(records[0][time]);
  }
  expect(seen).toEqual(['2024-03-01T00:00:00.000Z', '2024-03-01T01:00:00.000Z']);
});

test('gathers one value a row into records', async () => {
  const rows = [
    ['flow', '1.5'],
    ['running', 'on'],
    ['other', '9'],
  ].map(([name, value]) => `p,2024-03-01T00:00Z,${name},${value}`);
  const { records, notes } = await recordsOf(['pump_id,time,what,value', ...rows, 'p,never,flow,2'], STREAM);
  expect(records).toEqual([
    { pump_id: 'p', time: '2024-03-01T00:00:00.000Z', flow: 1.5, running: true },
    { pump_id: 'p', time: 'never', flow: 2, running: null },
  ]);
  expect(notes).toContain('Skipped 1 row of other sensors');
});

test('names the option when the time column is missing', async () => {
  const lines = ['stamp,flow', '2024-03-01T00:00Z,1'];
  await expect(recordsOf(lines, STREAM, { spelling: 'query' })).rejects.toThrow('time_column=NAME');
  expect((await recordsOf(lines, STREAM, { timeColumn: 'stamp' })).records[0].time).toBe('2024-03-01T00:00:00.000Z');
});
