import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameBuilder } from './builder.ts';
import { decodeReadings, encodeFrame, setWatermarkFloor } from './codec.ts';
import { packGrids, unpackGrids } from './grids.ts';

const RUNS = { seed: 12, numRuns: 1000 };
const decimal = (most) =>
  fc
    .tuple(fc.integer({ min: -most, max: most }), fc.integer({ min: 0, max: 8 }))
    .map(([digits, places]) => Number(`${digits}e-${places}`));
const edge = fc.constantFrom(
  0,
  -0,
  1,
  254,
  255,
  256,
  65_534,
  65_535,
  2 ** 32 - 2,
  2 ** 32 - 1,
  2 ** 50,
  2 ** 53,
  0.1,
  1e-6,
  Infinity,
  -Infinity,
);
const kinds = [decimal(3), decimal(40_000), decimal(2 ** 53 - 1), edge, fc.double(), fc.oneof(decimal(300), edge)];
const column = fc.oneof(...kinds.map((kind) => fc.array(fc.option(kind, { nil: Number.NaN }), { maxLength: 6 })));

test('every number comes back exactly', () => {
  fc.assert(
    fc.property(column, (numbers) => {
      const values = Float64Array.from(numbers.flatMap((number, row) => [number, row]));
      const { header, rows, take } = unpackGrids(packGrids({ é: 1 }, numbers.length, [{ values, width: 2 }]));
      expect({ header, rows, values: [...take(2)] }).toEqual({
        header: { é: 1 },
        rows: numbers.length,
        values: [...values],
      });
    }),
    { ...RUNS, numRuns: 10_000 },
  );
});

test.each([
  ['constant', 0, () => 21.5],
  ['of flags with nulls', 1, (row) => [0, 1, Number.NaN][row % 3]],
  ['of two decimal places', 2, (row) => (row * 7 - 2000) / 100],
  ['of times', 4, (row) => 1.7e12 + 60_001 * row],
  ['of any other numbers', 8, (row) => Math.sqrt(row)],
])('a column %s takes %i bytes a value', (_, bytes, valueAt) => {
  const sizeOf = (length) =>
    packGrids(undefined, length, [{ values: Float64Array.from({ length }, (_, row) => valueAt(row)), width: 1 }])
      .length;
  expect(sizeOf(200) - sizeOf(100)).toBe(100 * bytes);
});

function frameOf(clocksMs) {
  const builder = new FrameBuilder('s', [
    { name: 'x', text: false },
    { name: 'mode', text: true },
  ]);
  for (const [row, watermarkMs] of clocksMs.entries()) {
    const stamps = {
      entityId: `é${row}`,
      timeMs: watermarkMs,
      sentMs: watermarkMs - 1,
      watermarkMs,
      identity: 2 ** 53 - 1 - row,
      flags: row,
    };
    const raw = row === 1 ? new Map([[0, 999]]) : undefined;
    builder.add({ ...stamps, values: Float64Array.of(raw ? Number.NaN : row / 10, 0), texts: [`mode ${row}`], raw });
  }
  return builder.finish()[0];
}

test('a frame comes back whole, with its clocks raised', () => {
  const frame = frameOf([1000, 2000, 3000]);
  const message = encodeFrame(frame);
  expect(decodeReadings(message)).toEqual(frame);
  setWatermarkFloor(message, 2500);
  expect(decodeReadings(message)).toEqual({ ...frame, watermarks: Float64Array.of(2500, 2500, 3000) });
});

test('a frame that is cut short anywhere is refused', () => {
  const message = encodeFrame(frameOf([1000, 2000, 3000]));
  for (let length = 0; length < message.length; length++)
    expect(() => decodeReadings(message.subarray(0, length))).toThrow();
});
