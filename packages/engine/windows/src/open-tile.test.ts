import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OpenTile } from './open-tile.ts';
import { Series } from './series.ts';

const layout = ['a', 'b'].map((name) => ({ name, text: false }));

test('holds for each entity what a series of its own would', () => {
  const reading = fc.record({ entity: fc.nat(1300), value: fc.nat(20) });
  const property = fc.property(fc.array(reading, { maxLength: 5000, size: 'max' }), (readings) => {
    const frame = {
      entityIds: readings.map(({ entity }) => `unit-${entity}`),
      times: Float64Array.from(readings.keys()),
      flags: Uint8Array.from(readings, ({ value }) => value % 3),
      values: Float64Array.from(readings.flatMap(({ value }) => [value, value < 2 ? Number.NaN : -value])),
      texts: [],
      raw: new Map(readings.flatMap(({ value }, row) => (value === 0 ? [[2 * row + 1, row]] : []))),
    };
    const [tile, expected] = [new OpenTile(layout, 3, 0), new Map()];
    for (const [row, entityId] of frame.entityIds.entries()) {
      tile.append(frame, row);
      expected.set(entityId, expected.get(entityId) ?? new Series(layout, 1));
      expected.get(entityId).append(frame, row);
    }
    const packed = (entries) =>
      [...entries].map(([entityId, series]) => `${entityId} ${series.pack().toString('hex')}`);
    expect(packed(tile)).toEqual(packed(expected));
    expect(tile.seriesOf('unit-7')?.pack()).toEqual(expected.get('unit-7')?.pack());
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});
