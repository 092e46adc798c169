import { parseProject } from '@portent/project';
import { HOUR_MS, MINUTE_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { planFeatures } from './plan.ts';
import { ProjectDocument, takenNames } from './project-document.ts';

const overviewOf = (stepMs: number, names = ['flow']) => ({
  stepMs,
  sensors: names.map((name) => ({ name, min: 0, max: Number(name !== 'stuck') })),
});

test.each([
  ['125h', HOUR_MS, '1h', '0 * * * *', 'ewma(flow, 5h)'],
  ['30d', MINUTE_MS, '6h', '0 */6 * * *', 'ewma(flow, 1.2d)'],
  ['2w', HOUR_MS, '3h', '0 */3 * * *', 'ewma(flow, 13h26m24s)'],
  ['90m', 1000, '1m', '* * * * *', 'ewma(flow, 3.6m)'],
])('the horizon %s sets the window and the spans', (horizon, stepMs, window, schedule, formula) => {
  const plan = planFeatures(horizon, overviewOf(stepMs), new Set());
  expect([plan.window, plan.schedule, plan.features[1].formula]).toEqual([window, schedule, formula]);
});

test('constant sensors and columns that hold the answer are left out, and a horizon of a few readings is refused', () => {
  const { features, notes } = planFeatures(
    '5d',
    overviewOf(HOUR_MS, ['flow', 'stuck', 'rul', 'hours_to_failure', 'failure']),
    new Set(),
  );
  expect([...new Set(features.map(({ sensor }) => sensor))]).toEqual(['(age)', 'flow']);
  expect(notes.join(' ')).toMatch(/never change: stuck.*answer: rul, hours_to_failure, failure/);
  expect(() => planFeatures('2h', overviewOf(HOUR_MS), new Set())).toThrow('--horizon must be 4h or more');
});

test('a project keeps its comments, aliases and names, and training it again gives the same text', () => {
  const text = `# Ours.
version: 1
name: p
entities: { pump: {} }
streams:
  a: &a { entity: pump, key: id, time: at, fields: { flow: {} }, calculated: { flow_trend: rate(flow) } }
  b: { <<: *a }
rules:
models:
  forest: { initial: models/forest.yaml }
`;
  function extended(before: string): string {
    const project = parseProject(before);
    const [document, stream] = [new ProjectDocument(project), project.streams.get('b')];
    const plan = planFeatures('5d', overviewOf(HOUR_MS), takenNames(project, stream));
    if (before === text) document.moveManifests('.', 'trained');
    document.addFeatures(stream, plan);
    document.addModel(stream, plan, 40);
    return document.text;
  }
  const once = extended(text);
  const { streams, onlineModels, rules } = parseProject(once, 'trained/portent.yaml');
  expect(once).toMatch(/^# Ours/);
  expect(streams.get('a').fields.map(({ name }) => name)).toEqual(['flow', 'flow_trend']);
  expect(streams.get('b').fields.map(({ name }) => name)).toEqual([
    'flow',
    'flow_trend',
    'life_age',
    'flow_ewma',
    'flow_shift',
    'flow_trend_2',
  ]);
  expect([onlineModels.get('forest').initial, rules.get('service_due').when.text]).toEqual([
    'models/forest.yaml',
    'prediction < 2',
  ]);
  expect(extended(once)).toBe(once);
});
