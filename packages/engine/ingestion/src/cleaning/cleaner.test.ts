import { ReadingFlag } from '@portent/contracts';
import { decodeReadings, encodeFrame } from '@portent/frames';
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Cleaner } from './cleaner.ts';

const ARRIVAL = Date.parse('2024-07-01T12:00:00Z');
const stream = parseProject(`
version: 1
name: test
entities: { e: {} }
streams:
  s:
    { entity: e, key: k, time: t, id: id, timezone: Europe/Berlin, max_behind: 30d,
      fields: { x: { from: X, range: [0, 50] }, on: { type: boolean }, mode: { type: string } } }
`).streams.get('s');

function clean(...records) {
  const cleaner = new Cleaner(stream, 1);
  const reasons = records.map((record) => cleaner.add({ k: 'a', t: '2024-07-01T11:00:00Z', X: 1, ...record }, ARRIVAL));
  return { reasons, frame: cleaner.finish()[0]?.frame };
}

test('a value out of range is null and flagged, and what was sent is kept', () => {
  const { frame } = clean({ X: 55 }, { X: 50 });
  expect([frame.values[0], frame.values[3], [...frame.raw], [...frame.flags]]).toEqual([
    Number.NaN,
    50,
    [[0, 55]],
    [ReadingFlag.RANGE_VIOLATION, 0],
  ]);
});

test('text that is a number or a boolean is taken, and what is not finite is null', () => {
  const { frame } = clean({ k: 17, X: ' 1.5e1 ', on: 'TRUE', mode: 3 }, { X: 'NaN', on: 0 });
  expect([frame.entityIds[0], [...frame.values], frame.texts]).toEqual([
    '17',
    [15, 1, 0, Number.NaN, 0, Number.NaN],
    ['3'],
  ]);
});

test.each([
  [{ X: '0x10' }, '"X" must be a number, but is "0x10"'],
  [{ X: true }, '"X" must be a number, but is true'],
  [{ X: [1] }, '"X" must be a number, but is a list'],
  [{ on: 2 }, '"on" must be true or false, but is 2'],
  [{ k: 2 ** 60 }, 'send it as text'],
  [{ k: 'a\0' }, '"k" holds a NUL character'],
  [{ t: '2024-02-30T00:00:00Z' }, '"t" must be a time'],
  [{ X: null }, 'every sensor is null'],
])('%j is refused', (record, reason) => expect(clean(record).reasons[0]).toContain(reason));

test("a time without an offset is in the stream's zone", () => {
  expect(clean({ t: '2024-07-01 13:00' }, { t: 1719831600 }).frame.times).toEqual(
    new Float64Array(2).fill(ARRIVAL - 3_600_000),
  );
});

test('a wrong clock is replaced, and no reading moves the stream past its arrival', () => {
  const { frame } = clean({ t: ARRIVAL + 300_000 }, { t: ARRIVAL + 300_001 }, { t: '1970-01-01T00:00:05Z' });
  expect([...frame.times]).toEqual([ARRIVAL + 300_000, ARRIVAL, ARRIVAL]);
  expect([...frame.flags]).toEqual([0, ReadingFlag.CLOCK_DRIFT, ReadingFlag.CLOCK_DRIFT]);
  expect([...frame.watermarks]).toEqual([ARRIVAL, ARRIVAL, ARRIVAL]);
});

test('an id is one entity however its accents are composed', () => {
  expect(clean({ k: 'su\u0308d' }).frame.entityIds).toEqual(['s\u00fcd']);
});

test('identity is key, time and id, or without an id the values', () => {
  const same = (a, b) => new Set(clean(a, b).frame.identities).size === 1;
  expect(same({ id: 7 }, { id: '7', X: 2, t: '2024-07-01T13:00:00+02:00' })).toBe(true);
  expect(same({ X: 1 }, { X: '1.0', other: 5 })).toBe(true);
  expect([
    same({ id: 7 }, { id: 8 }),
    same({ id: 7 }, { id: 7, k: 'b' }),
    same({ X: 1 }, { X: 2 }),
    same({ X: 1 }, { X: null, on: 1 }),
  ]).not.toContain(true);
});

test('a million readings that differ slightly have a million identities', () => {
  const cleaner = new Cleaner(stream, 1);
  for (let index = 0; index < 1_000_000; index++)
    cleaner.add({ k: index % 1000, t: ARRIVAL - 1000 * Math.floor(index / 1000), X: 1 }, ARRIVAL);
  expect(new Set(cleaner.finish().flatMap(({ frame }) => [...frame.identities])).size).toBe(1_000_000);
});

test('any JSON is refused with a reason, or survives the bus unchanged', () => {
  const sent = (usual) => fc.oneof({ weight: 4, arbitrary: usual }, { weight: 1, arbitrary: fc.jsonValue() });
  const text = fc.string({ unit: 'binary' });
  const record = fc.record({
    k: sent(text),
    t: sent(fc.constant(ARRIVAL)),
    X: sent(fc.integer({ min: -9, max: 99 })),
    on: sent(fc.boolean()),
    mode: sent(text),
  });
  fc.assert(
    fc.property(fc.array(record, { minLength: 1 }), (records) => {
      const { reasons, frame } = clean(...records);
      expect(frame?.times.length ?? 0).toBe(reasons.filter((reason) => reason === undefined).length);
      if (frame) expect(decodeReadings(encodeFrame(frame))).toEqual(frame);
    }),
    { seed: 61, numRuns: 300 },
  );
});
