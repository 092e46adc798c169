import { parseProject } from '@portent/project';
import { runDetections } from '@portent/rules';
import { HOUR_MS, isoTime } from '@portent/time';
import { expect, test } from 'vitest';
import { AlertCase, act, alertEventsOf, orderOf } from './index.ts';

const projectWith = (rule) =>
  parseProject(
    JSON.stringify({
      ...{ version: 1, name: 'p', entities: { pump: {} }, models: { life: { entity: 'pump' } } },
      rules: { due: { model: 'life', when: 'prediction < 48', clear: 'prediction > 72', severity: 'HIGH', ...rule } },
    }),
  );
const project = projectWith({});

/** Each run is its hour and the remaining life. */
function afterRuns(runs, subject = new AlertCase(project, 'pump', 'p1', {}, 0)) {
  for (const [hour, prediction] of runs) {
    const ends = prediction === null ? {} : { lower: prediction - 10, upper: prediction + 10 };
    const one = { entity_id: 'p1', time: isoTime(hour * HOUR_MS), prediction, ...ends, remaining_life: '125h' };
    for (const { applyTo } of alertEventsOf(
      project,
      runDetections(project.rules.get('due'), [one], () => ({})),
    ))
      applyTo(subject);
  }
  return subject;
}
const changesOf = ({ changes }) => changes.map(({ change }) => change);

test('a falling remaining life raises one alert, whose work order is due at the low end of the interval', () => {
  const subject = afterRuns([
    [0, 90],
    [1, 47],
    [2, 55],
    [3, 40],
    [4, null],
    [5, 12],
  ]);
  expect(changesOf(subject)).toEqual(['opened']);
  expect(subject.changes[0].description).toContain('remaining life is 47 h, the low estimate is 37 h');
  expect(orderOf(subject.changes[0], undefined)).toMatchObject({ status: 'OPEN', due_at: isoTime(38 * HOUR_MS) });
});

test('runs that are published again change nothing', () => {
  const runs = [
    [0, 90],
    [1, 40],
    [2, 120],
    [3, 30],
  ];
  for (let count = 1; count <= runs.length; count++) {
    const once = runs.slice(0, count);
    expect(afterRuns([...once, ...once]).changes).toEqual(afterRuns(once).changes);
  }
  expect(changesOf(afterRuns(runs))).toEqual(['opened', 'resolved', 'reopened']);
});

test('a false positive holds for that life, and not for the next', () => {
  const subject = afterRuns([[1, 40]]);
  const [tracked] = subject.alerts.values();
  Object.assign(tracked, { alert: act(tracked.alert, { action: 'false-positive' }, 0) }).memory.closedMs = HOUR_MS;
  expect(
    changesOf(
      afterRuns(
        [
          [2, 39],
          [20, 38],
          [30, 125],
        ],
        subject,
      ),
    ),
  ).toEqual(['opened']);
  expect(changesOf(afterRuns([[200, 45]], subject))).toEqual(['opened', 'opened']);
});

test.each([
  { for: '2 readings' },
  { resolve_after: '1h' },
  { when: 'mean(prediction, 1d) < 48' },
  { clear: 'rate(lower) > 0' },
])('%j needs earlier predictions, and is refused', (rule) =>
  expect(() => projectWith(rule)).toThrow('sees one prediction at a time'),
);
