import { expect, test } from 'vitest';
import { minutes, readAll } from '../test-support/read-all.ts';

test.each([
  ['time,Tag,Value,Quality', 'flow,0,Bad', 'flow,2.5,Good'],
  ['time,Flow,Flow Status', '0,BadNotConnected', '2.5,Good'],
])('a value that %s marks as bad is missing', async (header, bad, good) => {
  const { values, notes } = await readAll([header, ...minutes(2, (time, at) => `${time},${at === 0 ? bad : good}`)]);
  expect(values).toEqual([[null], [2.5]]);
  expect(notes).toContain('1 value that the file marks as bad');
});

test('a bad status of the whole machine leaves its values alone', async () => {
  const { values } = await readAll(['time,Flow,Status', ...minutes(2, (time) => `${time},2.5,Bad`)]);
  expect(values).toEqual([[2.5], [2.5]]);
});

test('things that are polled in turn are kept apart, whatever their column is called', async () => {
  const { rows } = await readAll([
    'time,What,Result',
    ...minutes(12, (time, at) => `${time},${at % 2 ? 'oven,80.5' : 'hall,20.5'}`),
  ]);
  expect(new Set(rows.map(([entity, , value]) => `${entity} ${value}`))).toEqual(new Set(['hall 20.5', 'oven 80.5']));
});

test('a number that the end of the file cuts short is left out', async () => {
  const lines = ['time,a,b,c', ...minutes(12, (time) => `${time},1.5,215.4,3.5`), '2024-03-01T00:12:00Z,1.5,2'];
  const cut = await readAll(lines);
  expect(cut.values.at(-1)).toEqual([1.5, null, null]);
  expect(cut.notes).toContain('ends in the middle of line 14');
  expect((await readAll([...lines, ''])).values.at(-1)).toEqual([1.5, 2, null]);
});

test('neither a tag prefix nor a ruled line is a unit', async () => {
  const { sensors } = await readAll(['time|[PLC]Flow', '---|---', ...minutes(3, (time) => `${time}|2.5`)]);
  expect(sensors).toEqual([{ name: '[PLC]Flow', type: 'number' }]);
});
