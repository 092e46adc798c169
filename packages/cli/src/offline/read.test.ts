import { openReadings } from '@portent/files';
import { overviewOf } from '@portent/offline/overview';
import { expect, test } from 'vitest';
import { describe, jsonLines } from './read.ts';

const CSV = 'time,"Flow ""A"" [l/s]",door\n2024-03-01 00:00:00,1.5,open\n2024-03-01 00:01:00.2,NA,closed\n';
const open = () => openReadings({ name: 'pump.csv', data: Buffer.from(CSV) });

test('prints a reading as a line of JSON', async () => {
  const file = await open();
  let text = '';
  for await (const batch of file.batches()) text += jsonLines(batch, file.sensors);
  expect(
    text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { entity_id: 'pump', time: '2024-03-01T00:00:00.000Z', values: { 'Flow "A" [l/s]': 1.5, door: true } },
    { entity_id: 'pump', time: '2024-03-01T00:01:00.200Z', values: { 'Flow "A" [l/s]': null, door: false } },
  ]);
});

test('sums up a file, seeing through the jitter of its clock', async () => {
  const file = await open();
  const text = describe(file, await overviewOf(file.sensors, file.batches()));
  expect(text).toContain('Readings  2, every 1m');
  expect(text).toMatch(/l\/s +1 +1\.5 +1\.5/);
});
