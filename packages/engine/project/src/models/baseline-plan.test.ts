import { expect, test } from 'vitest';
import { parseProject } from '../parse.ts';
import { exclusionOf } from './row-conditions.ts';

const modelWith = (settings: string) =>
  parseProject(`version: 1
name: line
entities: { line: {} }
streams: { s: { entity: line, key: id, time: at, fields: { temp: {}, load: {}, product: { type: string } } } }
features:
  v: { stream: s, window: 1m, aggregate: { mean: mean(temp), std: std(temp), load_max: max(load), made: last(product) } }
models: { usual: { type: baseline, features: v, ${settings} } }
`).models.get('usual');

test('a field stands for its features, and its direction for those of its level', () => {
  expect(modelWith('inputs: [mean, std], context: [load], direction: { temp: up }, mode: made').baseline).toMatchObject(
    {
      features: ['mean', 'std', 'load_max'],
      context: [2],
      directions: [1, 0, 0],
      mode: { type: 'string' },
    },
  );
});

test('a machine is off only where that is known', () => {
  const excluded = exclusionOf(modelWith('off: load_max < 1'), () => ({}));
  const rowWith = (load: number) => ({
    entityId: 'a',
    windowEndMs: 0,
    readingCount: 1,
    completeness: 1,
    values: [0, 0, load],
  });
  expect([0, 5, Number.NaN].map((load) => excluded(rowWith(load)))).toEqual(['off', undefined, undefined]);
});

test.each([
  ['context: [lod]', 'Did you mean "load"?'],
  ['context: [temp, load]', 'nothing is left to watch'],
  ['inputs: [std], direction: { temp: up }', 'the model watches no level of temp'],
  ['direction: { temp: hot }', 'up'],
  ['off: load_max', 'gives true or false'],
  ['learn: { from: 2024-02-01, to: 2024-01-01 }', 'expected a time after "from"'],
  ['learn: soon', 'expected a duration such as'],
  ['sensitivity: 0', '0.05'],
])('refuses %s', (settings, message) => expect(() => modelWith(settings)).toThrow(message));
