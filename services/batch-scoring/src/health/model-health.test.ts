import { parseProject } from '@portent/project';
import { coverageOf } from '@portent/scoring';
import { expect, test } from 'vitest';
import { afterScheduledRun, problemsOf } from './model-health.ts';

const { models, alerts: policy } = parseProject(`
version: 1
name: test
entities: { e: {} }
streams:
  steady: { entity: e, key: k, time: t, interval: 1m, fields: { x: {} } }
  events: { entity: e, key: k, time: t, fields: { x: {} } }
features:
  steady: { stream: steady, window: 1h, aggregate: { x: mean(x) } }
  events: { stream: events, window: 1h, aggregate: { x: mean(x) } }
models: { steady: { features: steady, schedule: every window }, events: { features: events, schedule: every window } }
`);
const HEALTHY = { all: 1, failed: 0, late: 0 };

/** Each run is `[scored, silent, skipped]`. */
async function lowCoverage(name, ...runs) {
  const model = models.get(name);
  let health = {};
  for (const [scored, silent, skipped = {}] of runs) {
    const all = { ...skipped, ...(silent > 0 && { stale: silent }) };
    const account = { skipped: all, coverage: coverageOf(model, scored, all) };
    health = afterScheduledRun(health, { status: 'succeeded', ...account }, model, policy);
  }
  return problemsOf(model, policy, health, HEALTHY).low_coverage;
}
const twice = (name, run) => lowCoverage(name, run, run);

test('coverage under 99% in two runs running is a problem, until a run is better', async () => {
  expect(await twice('steady', [989, 6, { incomplete: 5 }])).toMatch(/scored 98.9%.*skipped 5 incomplete, 6 stale/);
  expect(await twice('steady', [990, 10])).toBeNull();
  expect(await lowCoverage('steady', [0, 1000], [1000, 0], [0, 1000])).toBeNull();
  expect(await lowCoverage('steady', [0, 1000], [0, 1000], [1000, 0])).toBeNull();
});

test('a few units of a small fleet, a baseline that learns, and entities without events are none', async () => {
  expect(await twice('steady', [31, 9])).toBeNull();
  expect(await twice('steady', [0, 0, { learning: 5000, retired: 100, filtered: 100 }])).toBeNull();
  expect(await twice('events', [10, 250])).toBeNull();
});

test('99.5% of runs must succeed, and 95% be in time', () => {
  const problems = (counts) =>
    problemsOf(models.get('steady'), policy, {}, { all: 1000, lastError: 'Why.', ...counts });
  expect(problems({ failed: 5, late: 50 })).toMatchObject({ failed_runs: null, late_runs: null });
  expect(problems({ failed: 6, late: 51 })).toMatchObject({
    failed_runs: '6 of its 1000 runs in 30d failed; 99.5% should succeed. Why.',
    late_runs: expect.stringContaining('51 of its 1000 runs in 30d ended over 45m after'),
  });
});
