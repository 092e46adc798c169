import { FrameBuilder, layoutOf } from '@portent/frames';
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RuleEvaluator } from './rule-evaluator.ts';

const MINUTE = 60_000;

function projectWith(rule, stream = '') {
  return parseProject(`
version: 1
name: test
entities: { e: {} }
streams: { s: { entity: e, key: k, time: t, interval: 1m, ${stream} fields: { x: {}, y: {}, mode: { type: string } } } }
rules: { r: { stream: s, ${rule} } }
alerts: { resolve_after: 5m }
`);
}

/** Each reading is `[minute, x, y, mode]`. Returns each detection as "event minute". */
function evaluate(project, readings, restartsAfter = () => false) {
  const stream = project.streams.get('s');
  let current = new RuleEvaluator(project, stream, () => ({}));
  return readings.flatMap(([minute, ...values], index) => {
    const builder = new FrameBuilder('s', layoutOf(stream.fields));
    const timeMs = minute * MINUTE;
    const [x, y, mode] = values;
    builder.add({
      ...{ entityId: 'a', timeMs, sentMs: timeMs, watermarkMs: timeMs, identity: 0, flags: 0 },
      values: Float64Array.of(x ?? Number.NaN, y ?? Number.NaN, mode ? 0 : Number.NaN),
      texts: mode ? [mode] : [],
    });
    const { detections, unjudged } = current.evaluate(builder.finish()[0]);
    if (restartsAfter(index)) current = new RuleEvaluator(project, stream, () => ({}), current.save());
    return unjudged ? [`unjudged ${minute}`] : detections.map(({ event, time_ms }) => `${event} ${time_ms / MINUTE}`);
  });
}

const everyMinute = (...xs) => xs.map((x, minute) => [minute, x]);

test('a condition that keeps holding fires once', () => {
  expect(evaluate(projectWith('when: x > 5'), everyMinute(6, 7, null, 8, 1, 9))).toEqual([
    'fired 0',
    'cleared 4',
    'fired 5',
  ]);
});

test('`for` a duration counts from the first reading on which it held', () => {
  expect(evaluate(projectWith('when: x > 5, for: 2m'), everyMinute(6, 6, 1, 6, null, 6))).toEqual(['fired 5']);
});

test('a gap of over three intervals starts `for` again, and one of three does not', () => {
  const project = projectWith('when: x > 5, for: 2 readings');
  expect(
    evaluate(project, [
      [0, 6],
      [3, 6],
    ]),
  ).toEqual(['fired 3']);
  expect(
    evaluate(project, [
      [0, 6],
      [4, 6],
      [5, 6],
    ]),
  ).toEqual(['fired 5']);
});

test('a reading older than the newest is not judged, and one of the same time is', () => {
  expect(
    evaluate(projectWith('when: x > 5'), [
      [5, 1],
      [4, 9],
      [5, 9],
    ]),
  ).toEqual(['unjudged 4', 'fired 5']);
});

test('`previous` is the last value that was not null, and `rate` is per minute', () => {
  expect(evaluate(projectWith('when: previous(x) == 1 and rate(x) == 4'), everyMinute(1, null, 9))).toEqual([
    'fired 2',
  ]);
});

test('recovery needs normal readings: silence and nulls are not', () => {
  const project = projectWith('when: x > 5');
  expect(evaluate(project, everyMinute(9, 1, 1, 1, 1, 1, 1)).at(-1)).toBe('recovered 6');
  expect(
    evaluate(project, [
      [0, 9],
      [1, 1],
      [60, 1],
      [61, 1],
    ]).at(-1),
  ).toBe('cleared 1');
  expect(evaluate(project, everyMinute(9, 1, null, null, null, null, null, 1)).at(-1)).toBe('cleared 1');
});

test('with `hold`, a rule joins sensors that report apart, and a reading of neither does not advance it', () => {
  const project = projectWith('when: x > y, for: 2 readings', 'hold: 2m,');
  expect(
    evaluate(project, [
      [0, 9],
      [1, null, 1],
      [1.5, null, null, 'idle'],
      [2, null, 2],
    ]),
  ).toEqual(['fired 2']);
  expect(
    evaluate(project, [
      [0, 9],
      [1, null, 1],
      [2.5, null, 2],
    ]),
  ).toEqual([]);
});

test('a restart from saved state changes no detection', () => {
  const project = projectWith(
    `when: "x > mean(x, 2h) and y < max(y, 5m) or mode != previous(mode)", for: 2 readings`,
    'hold: 3m,',
  );
  const value = fc.option(fc.nat(9));
  const step = fc.tuple(fc.integer({ min: -1, max: 5 }), value, value, fc.option(fc.constantFrom('on', 'off')));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: 'max' }), fc.integer({ min: 1, max: 9 }), (steps, every) => {
      let minute = 100;
      const readings = steps.map(([minutes, ...values]) => {
        minute += minutes;
        return [minute, ...values];
      });
      expect(evaluate(project, readings, (index) => index % every === 0)).toEqual(evaluate(project, readings));
    }),
    { seed: 51 },
  );
});

test('values near the threshold flap, unless the rule has a condition of its own for clearing', () => {
  const readings = everyMinute(6, 5, 6, 5, 6, 4, 2, 2);
  expect(evaluate(projectWith('when: x > 5, resolve_after: 0s'), readings)).toEqual([
    'fired 0',
    'recovered 1',
    'fired 2',
    'recovered 3',
    'fired 4',
    'recovered 5',
  ]);
  expect(evaluate(projectWith('when: x > 5, clear: x < 3, resolve_after: 0s'), readings)).toEqual([
    'fired 0',
    'recovered 6',
  ]);
});

test('readings between the two conditions are no recovery', () => {
  const project = projectWith('when: x > 5, clear: x < 3, resolve_after: 2m');
  expect(evaluate(project, everyMinute(6, 2, 4, 4, 4, 2, 2))).toEqual(['fired 0', 'cleared 1', 'recovered 6']);
});

test("each entity's own attribute counts, and a change does from the next version on", () => {
  const project = parseProject(`
version: 1
name: test
entities: { e: { attributes: { limit: { type: number } } } }
streams: { s: { entity: e, key: k, time: t, fields: { x: {} } } }
rules: { r: { stream: s, when: x > e.limit } }
`);
  const [stream, limits] = [project.streams.get('s'), { a: 10, b: 1 }];
  const current = new RuleEvaluator(project, stream, (entityId) => ({ limit: limits[entityId] }));
  function eventsAt(timeMs, version) {
    const builder = new FrameBuilder('s', layoutOf(stream.fields));
    const stamps = { timeMs, sentMs: timeMs, watermarkMs: timeMs, identity: 0, flags: 0 };
    for (const entityId of ['a', 'b']) builder.add({ entityId, ...stamps, values: Float64Array.of(5), texts: [] });
    return current.evaluate(builder.finish()[0], version).detections.map((one) => `${one.entity_id} ${one.event}`);
  }
  expect(eventsAt(0, 1)).toEqual(['b fired']);
  Object.assign(limits, { a: 1, b: 10 });
  expect(eventsAt(1, 2)).toEqual(['a fired', 'b cleared']);
});
