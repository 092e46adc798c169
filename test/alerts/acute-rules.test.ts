import { Cleaner } from '@portent/ingestion';
import { attributesOf } from '@portent/project';
import { loadProject } from '@portent/project-files';
import { RuleEvaluator } from '@portent/rules';
import { Fleet } from '@portent/simulator';
import { expect, test } from 'vitest';
import { COLD_CHAIN } from '../support/portent.ts';

const MINUTE = 60_000;
const START = Date.parse('2024-05-01T00:00:00Z');
const project = loadProject(COLD_CHAIN);
const stream = project.streams.get('telemetry');

function firings(fleet, minutes) {
  const attributes = new Map(
    fleet.devices.map(({ entity_id, ...own }) => [entity_id, attributesOf(stream.entity, own)]),
  );
  const evaluator = new RuleEvaluator(project, stream, (entityId) => attributes.get(entityId));
  const cleaner = new Cleaner(stream, 1);
  const fired = [];
  for (let minute = 0; minute < minutes; minute++) {
    for (const reading of fleet.next()) cleaner.add(reading, fleet.timeMs);
    for (const { frame } of cleaner.finish())
      fired.push(...evaluator.evaluate(frame).detections.filter(({ event }) => event === 'fired'));
  }
  expect(cleaner.accepted).toBe(fleet.devices.length * minutes);
  return fired;
}

test('a healthy simulated fleet of 1,000 devices fires no rule in 24 hours', () => {
  expect(firings(new Fleet({ devices: 1000, seed: 77, startMs: START }), 24 * 60)).toEqual([]);
});

test.each([
  ['compressor_overload', 'compressor_overload'],
  ['compressor_vibration_spike', 'vibration_spike'],
  ['pressure_loss', 'pressure_loss'],
  ['cooling_loss', 'cooling_loss'],
])('%s is caught by %s, and by no other acute rule, within ten minutes on each of 100 devices', (kind, rule) => {
  const fleet = new Fleet({ devices: 100, seed: 78, startMs: START });
  const onsets = new Map(fleet.devices.map(({ entity_id }, index) => [entity_id, START + (60 + index) * MINUTE]));
  for (const [entityId, atMs] of onsets) fleet.inject({ entityId, kind, atMs });
  const fired = firings(fleet, 180).filter(({ rule }) => project.rules.get(rule).severity === 'CRITICAL');
  expect(new Set(fired.map((detection) => detection.rule))).toEqual(new Set([rule]));
  for (const [entityId, atMs] of onsets) {
    const delayMs = fired.find((detection) => detection.entity_id === entityId)?.time_ms - atMs;
    expect(delayMs).toBeGreaterThanOrEqual(0);
    expect(delayMs).toBeLessThan(10 * MINUTE);
  }
});
