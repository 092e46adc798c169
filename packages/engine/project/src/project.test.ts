import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseProject } from './parse.ts';
import { attributesOf } from './streams/attributes.ts';

const VALID = `version: 1
name: plant
entities:
  pump:
    cohort: kind
    attributes:
      kind: { type: string }
      limit: { default: 40 }
    cohorts:
      big: { limit: 60 }
streams:
  flow:
    entity: pump
    key: pump_id
    time: at
    interval: 1s
    fields:
      litres: { unit: °l, range: [0, 200] }
      running:
features:
  minute:
    stream: flow
    window: 1m
    aggregate:
      litres_mean: mean(litres)
rules:
  dry:
    stream: flow
    when: litres < pump.limit
    for: 5 readings
    severity: HIGH
models:
  base: { type: baseline, features: minute, schedule: "30 3 * * *" }
`;

test('fills in the defaults', () => {
  const { streams, views, rules, models, alerts } = parseProject(VALID);
  expect(streams.get('flow')).toMatchObject({
    graceMs: 10_000,
    timezone: 'UTC',
    measured: [{ column: 'litres' }, { type: 'number' }],
  });
  expect(views.get('minute')).toMatchObject({
    stepMs: 60_000,
    ttlMs: 120_000,
    features: [{ unit: '°l', sensors: ['litres'] }],
  });
  expect([rules.get('dry').forReadings, alerts.resolve_after]).toEqual([5, 7_200_000]);
  expect(models.get('base').schedule.next(Date.parse('2024-01-01T03:30:00Z'))).toBe(Date.parse('2024-01-02T03:30:00Z'));
});

test('a feature under a condition keeps the unit and the sensor of what it gives', () => {
  const features =
    'mean(litres)\n      on: fraction(running)\n    derive:\n      steady: if(on > 0.5, litres_mean, null)';
  const { views } = parseProject(VALID.replace('mean(litres)', features));
  expect(views.get('minute').features.at(-1)).toMatchObject({ unit: '°l', sensors: ['litres'] });
});

test.each([
  ['type: baseline,', 'type: baseline, inputs: [litres_men],', 'Did you mean "litres_mean"?'],
  ['type: baseline,', 'inputs: [litres_mean],', "an ONNX model's inputs are listed in its manifest"],
  ['interval: 1s', 'intervall: 1s', '16:5: streams.flow.intervall: unknown key. Did you mean "interval"?'],
  ['interval: 1s', 'at: 1s', 'streams.flow.at: unknown key. Expected one of: '],
  [
    'interval: 1s',
    'interval: 60',
    '16:15: streams.flow.interval: expected a duration such as 30s, 15m, 2h or 1d, found "60"',
  ],
  ['    key: pump_id\n', '', '12:3: streams.flow.key: expected the name of a column'],
  ['entity: pump', 'entity: pumps', '13:13: streams.flow.entity: unknown entity "pumps". Did you mean "pump"?'],
  ['[0, 200]', '[200, 0]', '18:27: streams.flow.fields.litres.range: expected the lowest value first'],
  ['running:', 'is running:', '19:7: streams.flow.fields.is running: expected a name of'],
  [
    'mean(litres)',
    'mean(liters)',
    '25:25: features.minute.aggregate.litres_mean: unknown field "liters". Did you mean "litres"?',
  ],
  ['mean(litres)', 'mean(litres) * 2', 'formulas over aggregates go under "derive"'],
  ['window: 1m', 'window: 1m\n    step: 2m', '24:11: features.minute.step: expected a step no longer than the window'],
  ['pump.limit', 'pump.limt', '29:20: rules.dry.when: unknown name "pump.limt". Did you mean "pump.limit"?'],
  ['litres < pump.limit', 'litres + 1', 'expected a formula that gives true or false, not a number'],
  ['litres < pump.limit', 'mean(litres) > 1', '"mean" takes a field and a duration: mean(litres, 1h)'],
  ['5 readings', '5 times', '30:10: rules.dry.for: expected a duration such as 3m, or a count'],
  ['HIGH', 'high', '31:15: rules.dry.severity: expected one of LOW, MEDIUM, HIGH, CRITICAL. Did you mean "HIGH"?'],
  ['30 3 * * *', 'hourly', '33:55: models.base.schedule: expected "every window" or a cron line'],
  ['type: baseline', 'where: liters_mean > 0', '33:18: models.base.where: unknown name "liters_mean". Did you mean'],
  ['type: baseline', 'fallback: { dry: litres_mean }', 'fallback.dry: expected a formula that gives true or false'],
  ['type: baseline', 'leap: { pause: true }', 'hands over to its fallback rules; add "fallback"'],
  ['type: baseline', 'retrain: { on_drift: true }', 'expected either "webhook" or "command"'],
  ['type: baseline', 'retrain: { command: [../train] }', 'with no path or arguments, found "../train"'],
  [
    'type: baseline',
    'retrain: { webhook: "ftp://token" }',
    /expected an http or https URL without a user or password$/,
  ],
  ['{ limit: 60 }', '{ limit: high }', '10:21: entities.pump.cohorts.big.limit: expected a number'],
  ['  dry:', '\tdry:', '27:1: not valid YAML'],
  ['  dry:', '\u00a0 dry:\u00a0', '27:1: not valid YAML: this is a no-break space'],
  ['name: plant', ['name: $', '{NO_SUCH_NAME}'].join(''), '2:7: the environment variable NO_SUCH_NAME is not set'],
])('%j changed to %j is refused at its line', (right, wrong, message) => {
  expect(() => parseProject(VALID.replace(right, wrong), 'p.yaml')).toThrow(message);
});

test('replaces placeholders with the values of variables', () => {
  const text = VALID.replace('plant', ['$', '{PLANT_NAME}-1'].join(''));
  expect(parseProject(text, 'p.yaml', { values: { PLANT_NAME: 'north' } }).name).toBe('north-1');
});

test.each([
  ['a byte-order mark and CRLF', Buffer.from(`\ufeff${VALID.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\ufeff${VALID}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(VALID, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from(VALID, 'latin1')],
])('reads a file with %s', (_form, bytes) => expect(parseProject(bytes).streams.get('flow').fields[0].unit).toBe('°l'));

test('an attribute comes from the entity, its stored cohort, its declared cohort or the default', () => {
  const pump = parseProject(VALID).entities.get('pump');
  const stored = new Map([['big', { limit: 70 }]]);
  const limits = [
    [{ kind: 'big', limit: 1 }, stored],
    [{ kind: 'big' }, stored],
    [{ kind: 'big' }],
    [{ kind: 'small', limit: 'text' }],
  ];
  expect(limits.map((sources) => attributesOf(pump, ...sources).limit)).toEqual([1, 70, 60, 40]);
});

test('a damaged file is either valid or refused with a message', () => {
  const edit = fc.tuple(
    fc.nat(VALID.length),
    fc.nat(12),
    fc.constantFrom('', ':', '\n', ' ', '[', '{', '"', '*a', '-', '0', 'null'),
  );
  fc.assert(
    fc.property(edit, ([from, length, text]) => {
      try {
        expect(parseProject(VALID.slice(0, from) + text + VALID.slice(from + length), 'p.yaml').name).toBeTruthy();
      } catch (error) {
        expect(error).toMatchObject({ kind: 'invalid', message: expect.stringContaining('p.yaml') });
      }
    }),
    { seed: 71, numRuns: 600 },
  );
});
