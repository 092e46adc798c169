import { ReadingFlag } from '@portent/contracts';
import { decodeReadings, encodeFrame } from '@portent/frames';
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Unreadable } from '../json/json-records.ts';
import { cleanBatches } from './clean-upload.ts';
import { Cleaner } from './cleaner.ts';
import { Picked } from './picked.ts';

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
  [{ X: '1,234' }, 'may mark decimals or thousands'],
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

function cleanerOf(settings) {
  const s = { entity: 'e', key: 'k', fields: { power: { unit: 'W' }, open: { type: 'boolean' } }, ...settings };
  return new Cleaner(
    parseProject(JSON.stringify({ version: 1, name: 't', entities: { e: {} }, streams: { s } })).streams.get('s'),
    1,
  );
}

test.each([
  [{ power: 'unavailable', open: 'ON' }, [Number.NaN, 1], 1],
  [{ power: '21,5', open: 'Closed' }, [21.5, 0], 0],
  [{ power: '1.2 kW', open: 'unknown' }, [1200, Number.NaN], 1],
  [{ power: true }, [1, Number.NaN], 0],
  [{ power: Number.POSITIVE_INFINITY }, [Number.NaN, Number.NaN], 1],
])('%j is read as the file reader would', (record, values, missing) => {
  const cleaner = cleanerOf({});
  expect(cleaner.add({ k: 'a', ...record }, ARRIVAL)).toBeUndefined();
  expect([[...cleaner.finish()[0].frame.values], cleaner.observed([]).missing]).toEqual([values, missing]);
});

test('readings without a time take their arrival, and only an id tells a repeat', () => {
  const cleaner = cleanerOf({ id: 'n' });
  for (const open of [true, false, true]) cleaner.add({ k: 'a', open }, ARRIVAL);
  for (const arrivalMs of [ARRIVAL, ARRIVAL + 5000]) cleaner.add({ k: 'a', n: 7, open: true }, arrivalMs);
  const [{ frame }] = cleaner.finish();
  expect([...frame.times]).toEqual([ARRIVAL, ARRIVAL, ARRIVAL, ARRIVAL, ARRIVAL + 5000]);
  expect(new Set(frame.identities).size).toBe(4);
});

test('tags that share an id are separate readings, and an unknown tag is counted', () => {
  const cleaner = cleanerOf({ id: 'n', tag_value: { tag: 'm.name', value: 'm.v' } });
  const reasons = [{ name: 'power', v: 1 }, { name: 'open', v: 1 }, { name: 'other', v: 1 }, { name: 'open' }].map(
    (m) => cleaner.add({ k: 'a', n: 1, m }, ARRIVAL),
  );
  expect(reasons).toEqual([undefined, undefined, undefined, '"m.v", which holds the value of "open", is missing']);
  expect([new Set(cleaner.finish()[0].frame.identities).size, cleaner.accepted, cleaner.rejected]).toEqual([2, 2, 1]);
  expect([...cleaner.observed([]).unknownTags]).toEqual([['other', 1]]);
});

test('only keys that a sender wrote count as unread', async () => {
  const unreadOf = async (record) =>
    (await cleanBatches(cleanerOf({}), [{ records: [record] }], ARRIVAL)).observed.unread;
  expect(await unreadOf({ k: 'a', power: 1, other: { x: 1 } })).toEqual(['other.x']);
  expect(await unreadOf(new Picked(['a', undefined, 1, undefined]))).toEqual([]);
  expect(await unreadOf(new Unreadable('not JSON'))).toEqual([]);
});
