import { parseProject } from '@portent/project';
import { expect, test } from 'vitest';
import { changeOfFeature } from './meanings.ts';

const PROJECT = `
version: 1
name: test
entities: { motor: {} }
streams:
  power:
    entity: motor
    key: id
    time: at
    fields: { volts: { unit: V }, amps: { unit: A }, heat: { unit: K } }
    calculated: { watts: volts * amps }
features:
  power_5m:
    stream: power
    window: 5m
    aggregate: { mean_watts: mean(watts), top_heat: max(heat) }
    derive: { kilowatts: mean_watts / 1000 }
`;
const viewOf = (text: string) => parseProject(text).views.get('power_5m');

test.each([
  ['window: 5m', 'window: 10m', 'which would cover 10m and not 5m'],
  ['mean(watts)', 'max(watts)', 'which would be computed differently'],
  ['volts * amps', 'volts + amps', 'which would be computed differently'],
  ['unit: A', 'unit: mA', 'whose field amps would have another column, type, unit or range'],
  ['volts * amps', '(volts*amps)', undefined],
  ['unit: K', 'unit: F', undefined],
])('for a derived feature, changing %s to %s gives: %s', (before, after, change) => {
  expect(changeOfFeature(viewOf(PROJECT), viewOf(PROJECT.replace(before, after)), 'kilowatts')).toBe(change);
});
