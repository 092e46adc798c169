import { expect, test } from 'vitest';
import { minutes, readAll } from './test-support/read-all.ts';

const LINES = ['time,device,a', ...minutes(4, (time, at) => `${time},pump-${at % 2},1.5`)];

test('refuses a decimal mark that would leave a column empty', async () => {
  await expect(readAll(LINES, { decimal: ',' })).rejects.toThrow('Column "a" has "." as its decimal mark');
});

test('blames a delimiter that parts nothing', async () => {
  await expect(readAll(LINES, { delimiter: ';' })).rejects.toThrow('--delimiter ";" leaves all of a row in one column');
});

test('says when one name is given to several entities', async () => {
  expect((await readAll(LINES, { entityId: 'x' })).notes).toContain('joins the entities that "device" tells apart');
});
