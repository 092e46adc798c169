import { expect, test } from 'vitest';
import { roleOf } from '../manifests/input-plan.ts';
import { parseManifest, planOf } from '../manifests/manifest.ts';
import { boundsOfResiduals } from '../manifests/manifest-task.ts';
import { parseProject } from '../parse.ts';

const PROJECT = `
version: 1
name: school
entities:
  student: { attributes: { tutor: { type: string }, age: {} } }
  room: {}
streams:
  visits: { entity: student, key: student_id, time: at, fields: { minutes: {} } }
features:
  daily: { stream: visits, window: 1d, aggregate: { minutes: sum(minutes) } }
tables:
  profile: { entity: student, key: number, fields: { grade: { from: Grade (1st) }, age: {} } }
  rooms: { entity: room, key: room_id, fields: { seats: {} } }
models:
  risk: { entity: student, schedule: "0 2 * * *", where: grade > 0 }
`;
const role = roleOf(parseProject(PROJECT), 'risk');
const manifestOf = (text: string) => parseManifest(Buffer.from(text), 'm.yaml', role);

test('inputs need no look-up, and no prefix where only one feature has the name', () => {
  const manifest = manifestOf(`
    task: regression
    inputs: { X: [minutes, "Grade (1st)\\t", profile.age, student.age, "profile@tutor.grade"] }
    lookups: [{ from: profile, key: number }, { from: profile, key: tutor }]`);
  expect(
    planOf(manifest, 'm', role).inputs.map(({ lookup, feature }) => [lookup.from.name, feature, lookup.via]),
  ).toEqual([
    ['daily', 'minutes', undefined],
    ['profile', 'grade', undefined],
    ['profile', 'age', undefined],
    ['student', 'age', undefined],
    ['profile', 'grade', 'tutor'],
  ]);
});

test.each([
  ['entity: student, s', 'features: profile, s', 'write "entity: student" in place of "features"'],
  ['entity: student, s', 'entity: studnet, s', 'Did you mean "student"'],
  ['entity: student, s', 'entity: student, stream: visits, s', 'either for each entity or for each event'],
  ['entity: student, s', 'entity: student, features: daily, s', 'not both'],
  ['entity: student, s', 's', 'or the "entity" to predict for'],
  ['"0 2 * * *"', 'every window', 'expected a cron line'],
  ['where: grade', 'where: rooms.seats', 'rooms.seats'],
  ['where: grade > 0', 'shadow: { for: 1d }', 'this is for anomaly scores of a view'],
  ['where: grade > 0', 'canary: { label: left }', 'this is for anomaly scores of a view'],
  ['models:', 'summaries: { webhook: "ftp://x" }\nmodels:', 'expected an http or https URL'],
])('a project with %s as %s is refused', (right, wrong, cause) => {
  expect(() => parseProject(PROJECT.replace(right, wrong))).toThrow(cause);
});

const FORECAST = 'task: regression, inputs: { X: [grade] }';
test.each([
  ['inputs: { X: [grade] }', 'say "task: classification" or "task: regression"'],
  ['task: regression, inputs: { X: [age] }', '"age" could be profile.age or student.age'],
  ['task: regression, inputs: { X: [grad] }', 'Did you mean "grade"'],
  [
    'task: regression, inputs: { X: [rooms.seats] }, lookups: [{ from: rooms }]',
    'name the attribute of a student that holds its room',
  ],
  [`${FORECAST}, bands: { MEDIUM: 0.1, HIGH: 0.2 }`, 'this needs "task: classification"'],
  ['task: classification, inputs: { X: [grade] }, bands: { MEDIUM: 0.7, HIGH: 0.2 }', 'no higher than HIGH'],
  ['task: classification, inputs: { X: [grade] }, usual: { grad: 1 }', 'the model takes no "grad"'],
  [`${FORECAST}, horizon: 3 months`, 'a forecast needs an "interval"'],
  [`${FORECAST}, horizon: soon`, 'such as "3 months"'],
  [`${FORECAST}, interval: { level: 0.8 }`, 'expected either "residuals"'],
  [`${FORECAST}, interval: { level: 0.8, residuals: [1, 2, 3, 4, 5, 6, 7, 8] }`, 'needs at least 9, and there are 8'],
])('the manifest { %s } is refused', (text, cause) => {
  expect(() => manifestOf(`{ ${text} }`)).toThrow(cause);
});

test.each([0.5, 0.8, 0.9, 0.95])(
  'an interval of the level %d holds that share of new residuals, and little more',
  (level) => {
    for (let count = 40; count < 120; count++) {
      // Each of these is equally likely to be the new one.
      const all = Array.from({ length: count }, (_, at) => at ** 3 - 500);
      const held = all.filter((residual, at) => {
        const [lower, upper] = boundsOfResiduals(all.toSpliced(at, 1).reverse(), level);
        return lower <= residual && residual <= upper;
      });
      expect(held.length / count).toBeGreaterThanOrEqual(level - 1e-9);
      expect(held.length / count).toBeLessThan(level + 2 / count);
    }
  },
);
