import { FrameBuilder, layoutOf } from '@portent/frames';
import { parseProject } from '@portent/project';
import { RuleEvaluator } from '@portent/rules';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AlertCase } from './case.ts';
import { alertEventsOf } from './signals.ts';

/** A reading each minute. `after` says what follows each: a tick, a restart, or nothing. A tick ends them. */
function alertOf(rule: string, readings: (number | null)[][], after: string[] = []) {
  const project = parseProject(`
version: 1
name: test
entities: { e: { attributes: { limit: { default: 5 } } } }
streams: { s: { entity: e, key: k, time: t, interval: 1m, fields: { x: { unit: A }, y: {} } } }
rules: { r: { stream: s, ${rule} } }`);
  const stream = project.streams.get('s');
  const start = (saved?: Buffer) => new RuleEvaluator(project, stream, () => ({ limit: 5 }), saved, { isLive: true });
  const subject = new AlertCase(project, 'e', 'a', {}, 0);
  const apply = (signals) => {
    for (const { applyTo } of alertEventsOf(project, signals)) applyTo(subject);
  };
  let evaluator = start();
  for (const [minute, [x, y]] of readings.entries()) {
    const builder = new FrameBuilder('s', layoutOf(stream.fields));
    const timeMs = Date.UTC(2024, 0, 1, 0, minute);
    const values = Float64Array.of(x ?? Number.NaN, y ?? Number.NaN);
    builder.add({
      entityId: 'a',
      timeMs,
      sentMs: timeMs,
      watermarkMs: timeMs,
      identity: 0,
      flags: 0,
      values,
      texts: [],
    });
    apply(evaluator.evaluate(builder.finish()[0]).detections);
    if (after[minute] === 'tick') apply(evaluator.takeUpdates());
    if (after[minute] === 'restart') evaluator = start(evaluator.save());
  }
  apply(evaluator.takeUpdates());
  return { alert: subject.alerts.get('rule r')?.alert, changes: subject.changes };
}

const ofX = (...xs: number[]) => xs.map((x) => [x]);

test('an alert has the first, peak and latest value, and they make no revision', () => {
  const { alert, changes } = alertOf('when: x > 5', ofX(41, 210, 89));
  expect(alert.values).toEqual([{ field: 'x', unit: 'A', first: 41, peak: 210, latest: 89 }]);
  expect(alert.description).toMatch(/^The condition "x > 5" was met. When the rule fired, x was 41 A. Since/);
  expect(changes).toMatchObject([
    { revision: 1, values: [{ peak: 41 }], description: expect.stringContaining('Now x is 41') },
  ]);
});

test.each([
  ['when: x < -18', ofX(-19, -30, -20), [['x', -19, -30, -20]]],
  ['when: x > 8 or x < 2', ofX(9, -3, 10), [['x', 9, -3, 10]]],
  ['when: not (e.limit >= raw(x))', ofX(6, 6.01, 6.005), [['x', 6, 6.01, 6.005]]],
  ['when: x > 5, for: 3 readings', ofX(50, 1, 41, 210, 89), [['x', 41, 210, 89]]],
  [
    'when: x - y > 5 and e.limit > 1',
    [
      [10, 1],
      [30, 1],
      [9, 1],
    ],
    [['x - y', 9, 29, 8]],
  ],
  [
    'when: x > 5 and y < 0',
    [
      [6, -1],
      [9, -2],
      [7, -8],
      [99, 1],
    ],
    [
      ['x', 6, 9, 99],
      ['y', -1, -8, 1],
    ],
  ],
  ['when: "x > 5 and count(x, 1h) > 0"', ofX(1, 6), [['x', 6, 6, 6]]],
  [
    'when: x < y',
    [
      [50, 90],
      [40, 60],
      [30, 35],
    ],
    [['x', 50, 30, 30]],
  ],
  ['when: x == 3', ofX(3), []],
])('the values of %s', (rule, readings, expected) => {
  const { values } = alertOf(rule, readings).alert;
  expect(values.map(({ field, first, peak, latest }) => [field, first, peak, latest])).toEqual(expected);
});

test('an alert that recovers ends with the values of its clearing, however long recovery takes', () => {
  const { alert } = alertOf('when: x > 5, resolve_after: 2m', ofX(41, 210, 4, 3, 2, 1), ['', '', '', 'tick']);
  expect(alert).toMatchObject({ resolution: 'recovered', values: [{ first: 41, peak: 210, latest: 4 }] });
});

test('the values equal those of all readings since the first breach, whenever ticks and restarts come', () => {
  const step = fc.tuple(fc.option(fc.integer({ min: 0, max: 120 })), fc.constantFrom('tick', 'restart', ''));
  const property = fc.property(fc.array(step, { minLength: 1, maxLength: 30 }), (steps) => {
    const xs = steps.flatMap(([x]) => x ?? []);
    const { alert } = alertOf(
      'when: x > 100',
      steps.map(([x]) => [x]),
      steps.map(([, after]) => after),
    );
    const first = xs.find((x) => x > 100);
    const expected = first && [{ field: 'x', unit: 'A', first, peak: Math.max(...xs), latest: xs.at(-1) }];
    expect(alert?.values).toEqual(expected);
  });
  fc.assert(property, { seed: 25, numRuns: 150 });
});
