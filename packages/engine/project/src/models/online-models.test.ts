import { expect, test } from 'vitest';
import { roleOf } from '../manifests/input-plan.ts';
import { parseManifest } from '../manifests/manifest.ts';
import { parseProject } from '../parse.ts';

const PROJECT = `version: 1
name: line
entities: { line: {}, site: {} }
streams:
  s:
    entity: line
    key: line_id
    time: at
    fields: { speed: {}, mode: { type: string } }
    calculated: { off: width - 1, fast: speed > 2 }
    predicted:
      width: { model: width, inputs: [speed, fast], window: 1m, step: 10s }
features: { v: { stream: s, window: 1m, aggregate: { speed: mean(speed), mode: last(mode) } } }
tables: { facts: { entity: site, key: site_id, fields: { staff: {} } } }
rules: { risky: { model: risk, when: prediction > speed } }
models:
  width:
  risk: { stream: s }
  health: { features: v }
`;

test('fields come after what they read, and those that need no model first', () => {
  expect(
    parseProject(PROJECT)
      .streams.get('s')
      ?.fields.map(({ name }) => name),
  ).toEqual(['speed', 'mode', 'fast', 'width', 'off']);
});

test.each([
  ['[speed, fast]', '[speed, off]', '10:19: streams.s.calculated.off: it depends on itself: off → width → off'],
  ['[speed, fast]', '[{ field: width, shift: 1m }]', 'it depends on itself: width → width'],
  ['step: 10s', 'step: 10s, where: off > 0', 'it depends on itself'],
  ['[speed, fast]', '[sped]', 'unknown number field "sped". Did you mean "speed"?'],
  ['[speed, fast]', '[mode]', 'unknown number field "mode"'],
  ['step: 10s', 'step: 25s', 'a whole number of steps'],
  ['step: 10s', 'step: 1ms', 'at most 100000 values'],
  ['step: 10s', 'step: 10s, gaps: nan, max_gap: 1m', 'no gap is filled'],
  ['model: width', 'model: risk', 'declare "risk" under "models", with no "features" or "stream"'],
  ['{ stream: s }', '{ stream: s, schedule: every window }', 'risk.schedule: this is for a model that scores a view'],
  ['{ features: v }', '{ features: v, stream: s }', 'either a view or the events of a stream'],
  ['model: risk, when', 'model: health, when', 'unknown model of events or entities "health"'],
  ['model: risk, when', 'stream: s, when', 'give the rule the "model" in place of the "stream"'],
  ['model: risk, when', 'when', 'expected either the "stream" or the "model"'],
])('%s as %s is refused', (right, wrong, cause) => {
  expect(() => parseProject(PROJECT.replace(right, wrong))).toThrow(cause);
});

test.each([
  ['fare', 'inputs: { X: [v.speed] }', 'Add "{ from: v }" to "lookups"'],
  [
    'fare',
    'inputs: { X: [v.sped] }\nlookups: [{ from: v }]',
    'm.yaml:1:15: inputs.X.0: unknown feature "v.sped". Did you mean "v.speed"?',
  ],
  ['fare', 'inputs: { X: [x] }\nlookups: [{ from: v }]', 'no input is taken from it'],
  ['fare', 'inputs: { X: [x] }\nlookups: [{ from: w }]', 'unknown view, table or entity "w"'],
  ['fare', 'inputs: { X: [x] }\ndefaults: { y: 1 }', 'the model takes no "y"'],
  ['fare', 'inputs: { X: [x] }\ndefaults: { x: historical_mean }', 'belongs in the default of a number from a view'],
  ['fare', 'inputs: { X: [x] }\ndefaults: { x: y, y: x }', 'it depends on itself: x → y → x'],
  ['fare', 'inputs: { X: [v.mode] }\nlookups: [{ from: v }]\ndefaults: { v.mode: 1 }', 'expected text in quotes'],
  ['fare', 'inputs: { X: [h] }\nderive: { h: hour(at) }', '"hour" expects a time here'],
  ['fare', 'task: regression\nthreshold: 0.9', 'only anomaly scores are flagged'],
  ['fare', 'lookups: [{ from: v }]', 'which are not listed'],
  ['risk', 'inputs: { X: [sped] }', 'Did you mean "speed"?'],
  ['risk', 'inputs: { X: [facts.staff] }\nlookups: [{ from: facts }]', 'name the field of s that holds the site'],
  ['health', 'inputs: { X: [speed] }\ndefaults: { speed: 1 }', 'takes its features as they are'],
  ['health', 'inputs: { X: [time] }', 'unknown feature of v "time"'],
  ['width', 'inputs: { X: [speed] }', 'the project lists the inputs of the predicted field width'],
])('for %s, the manifest %j is refused', (model, text, cause) => {
  expect(() => parseManifest(Buffer.from(text), 'm.yaml', roleOf(parseProject(PROJECT), model))).toThrow(cause);
});
