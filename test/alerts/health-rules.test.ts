import { Cleaner } from '@portent/ingestion';
import { parseProject } from '@portent/project';
import { RuleEvaluator } from '@portent/rules';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const MINUTE = 60_000;
const START = Date.parse('2024-05-01T00:00:00Z');

function projectWith(when, interval = 'interval: 1m,') {
  return parseProject(`
version: 1
name: test
entities: { e: {} }
streams:
  s: { entity: e, key: k, time: t, ${interval} fields: { x: { range: [0, 9] }, y: { range: [0, 9] }, z: {}, on: { type: boolean } } }
rules: { r: { stream: s, when: "${when}" } }
`);
}

/** Each reading is `[minute, x, y]`. The judge restarts from its saved state after every one. */
function firings(when, readings) {
  const project = projectWith(when);
  const stream = project.streams.get('s');
  const cleaner = new Cleaner(stream, 1);
  let saved;
  return readings.flatMap(([minute, x, y]) => {
    const timeMs = START + minute * MINUTE;
    cleaner.add({ k: 'a', t: new Date(timeMs).toISOString(), x, y, on: true }, timeMs);
    const evaluator = new RuleEvaluator(project, stream, () => ({}), saved);
    const { detections } = evaluator.evaluate(cleaner.finish()[0].frame);
    saved = evaluator.save();
    return detections.filter(({ event }) => event === 'fired').map((detection) => ({ minute, ...detection }));
  });
}

test('repeats() passes over nulls, and names the sensor that stands still', () => {
  const readings = [5, 5, null, 5, 5, 5].map((y, minute) => [minute, minute, y]);
  expect(firings('repeats() >= 3', readings)).toMatchObject([
    {
      minute: 5,
      culprits: ['y'],
      evidence: [
        { label: 'count of unchanged readings of y', value: 3 },
        { label: 'y', value: 5, range: [0, 9] },
      ],
    },
  ]);
  expect(firings('repeats(x) >= 3', readings)).toEqual([]);
});

test('out_of_range() counts each field apart, as counting by hand does', () => {
  const value = fc.constantFrom(1, 20, null);
  fc.assert(
    fc.property(fc.array(fc.tuple(value, value), { maxLength: 25, size: 'max' }), (pairs) => {
      const countsAt = (minute) =>
        [0, 1].map((field) => pairs.slice(Math.max(0, minute - 5), minute).filter((pair) => pair[field] === 20).length);
      const holds = (minute) => Math.max(...countsAt(minute)) >= 3;
      const expected = [...pairs.keys()]
        .filter((minute) => holds(minute) && !holds(minute - 1))
        .map((minute) => ({ minute, culprits: ['x', 'y'].filter((_, field) => countsAt(minute)[field] === 3) }));
      const readings = pairs.map((pair, minute) => [minute, ...pair]);
      expect(firings('out_of_range(5m) >= 3', readings)).toMatchObject(expected);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('missed() counts lost readings, but not jitter', () => {
  const at = (minutes) => minutes.map((minute) => [minute, 1, 1]);
  expect(firings('missed(30m) >= 3', at([0, 1, 3, 4, 7, 8]))).toMatchObject([
    { minute: 8, culprits: ['reading_count'] },
  ]);
  const jittery = Array.from({ length: 40 }, (_, minute) => minute + (minute % 2) * 0.9);
  expect(firings('missed(30m) >= 3', at(jittery))).toEqual([]);
});

test.each([
  ['repeats(on) > 1', '"repeats" takes number fields, and "on" is not one'],
  ['out_of_range(x) > 1', 'takes a duration, then any fields'],
  ['out_of_range(1h, z) > 1', 'takes fields with a range, and "z" is not one'],
  ['missed(1h) > 1', 'give the stream an "interval"'],
])('%s is refused', (when, message) => {
  expect(() => projectWith(when, '')).toThrow(message);
});
