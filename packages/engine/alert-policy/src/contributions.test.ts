import { parseProject } from '@portent/project';
import { expect, test } from 'vitest';
import { describe } from './contributions.ts';

const { views } = parseProject(`version: 1
name: cold
entities: { room: {} }
streams: { s: { entity: room, key: id, time: at, fields: { temp: { unit: °C }, load: {}, door: { type: boolean } } } }
features:
  v:
    stream: s
    window: 1m
    aggregate: { mean: mean(temp), std: std(temp), load: max(load), open: fraction(door) }
    derive: { chill: 0 - mean }
`);

test.each([
  [
    { feature: 'std', value: 0.6315, usual: 0.112 },
    'swings in temp',
    'temp swings 5.6 times as much as usual (0.6315 °C against 0.112 °C)',
  ],
  [
    { feature: 'std', value: 0.01, usual: 0.2 },
    'steadiness of temp',
    'temp swings 5% as much as usual (0.01 °C against 0.2 °C)',
  ],
  [{ feature: 'std', value: 0, usual: 0.2 }, 'steadiness of temp', 'temp does not move'],
  [{ feature: 'mean', value: -25, usual: -20 }, 'fall in temp', 'temp averages -25 °C (usually -20 °C)'],
  [
    { feature: 'mean', value: 3, usual: 2, kind: 'spike', is_up: false },
    'fall in temp',
    'temp averages 3 °C (usually 2 °C), after a sudden fall',
  ],
  [{ feature: 'open', value: 0.8, usual: 0.05 }, 'rise in door', 'door is on 80% of the time (usually 5%)'],
  [
    { feature: 'load', value: 1_800_000, usual: 720_000, kind: 'on time' },
    'cycling of load',
    'load stays on for 30m (usually 12m)',
  ],
  [
    { feature: 'mean', value: 7, usual: 4, kind: 'broken relation', is_up: true, partners: ['load'] },
    'rise in temp',
    'temp averages 7 °C, against 4 °C predicted from load',
  ],
  [{ feature: 'chill', value: 9, usual: 2 }, 'rise in chill', 'chill is 9 (usually 2)'],
  [{ feature: 'mean', value: null, usual: 2 }, 'temp', 'temp is missing'],
])('%j', (contribution, topic, fact) => {
  expect(describe({ share: 1, ...contribution }, views.get('v').features)).toMatchObject({ topic, fact });
});
