import { Alert } from '@portent/contracts';
import { parseProject } from '@portent/project';
import { HOUR_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { act } from './actions.ts';
import { AlertCase } from './case.ts';
import { applyFallback } from './fallback-alerts.ts';
import { applyCheck } from './system-alerts.ts';

const project = parseProject(`
version: 1
name: test
entities: { unit: {} }
streams: { s: { entity: unit, key: k, time: t, fields: { heat: { unit: °C } } } }
features: { v: { stream: s, window: 1h, aggregate: { heat_mean: mean(heat) } } }
models:
  a: &model { features: v, schedule: every window, fallback: { too_warm: heat_mean > 0 } }
  b: *model
`);

test("two models' fallback rules make one alert without a score, which only observed normality resolves", () => {
  const subject = new AlertCase(project, 'unit', 'u1', {}, 0);
  const evaluate = (hour, heat) => {
    for (const model of project.models.values())
      applyFallback(subject, model, { windowEndMs: hour * HOUR_MS, values: [heat] });
    return Alert.parse(subject.alerts.get('fallback too_warm').alert);
  };
  expect(evaluate(1, 4)).toMatchObject({
    source: 'fallback',
    title: 'Too warm on unit u1',
    description:
      'There are no current scores of a, and its fallback "heat_mean > 0" holds: heat_mean is 4 °C. Since 1970-01-01 01:00 UTC.',
    anomaly_score: null,
    occurrences: 1,
  });
  expect(
    [evaluate(2, Number.NaN), evaluate(3, Number.NaN), evaluate(9, -1), evaluate(10, -1)].map(({ status }) => status),
  ).toEqual(['OPEN', 'OPEN', 'OPEN', 'RESOLVED']);
});

test('a system problem is told when it begins, spreads, ends and returns, and not against an operator', () => {
  const subject = new AlertCase(project, 'system', 'scoring', {}, 0);
  const check = (...models) => {
    const problem = models.join(' and ') || null;
    for (const timeMs of [1, 2]) applyCheck(subject, { check: 'expired_scores', problem, models, stream: 's', timeMs });
    return subject.changes
      .splice(0)
      .map(({ alert_type, description }) => `${alert_type} ${description.split(' Since')[0]}`);
  };
  expect([check(), check('a', 'b'), check('a'), check(), check('a'), check('a', 'b')]).toEqual([
    [],
    ['ANOMALY_DETECTED a and b'],
    [],
    ['ANOMALY_RESOLVED a and b'],
    ['ANOMALY_DETECTED a'],
    ['ANOMALY_SUSTAINED a and b'],
  ]);
  const [tracked] = subject.alerts.values();
  tracked.alert = act(tracked.alert, { action: 'resolve' }, 0);
  expect(check('a', 'b')).toEqual([]);
});
