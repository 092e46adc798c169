import { parseProject } from '@portent/project';
import { RowColumns } from '@portent/windows';
import { expect, test } from 'vitest';
import { AnomalyRun } from './run.ts';
import { RunSchedule } from './schedule.ts';
import { scheduledRunTime } from './scorer.ts';

const MINUTE = 60_000;
const { models } = parseProject(`
version: 1
name: test
entities: { e: {} }
streams: { s: { entity: e, key: k, time: t, grace: 1m, fields: { x: {} } } }
features: { v: { stream: s, window: 15m, aggregate: { x: mean(x) } } }
models: { hourly: { features: v, schedule: "0 * * * *" }, each: { features: v, schedule: every window } }
`);

const row = (entityId, endMinute, more = {}) => {
  return {
    entityId,
    windowEndMs: endMinute * MINUTE,
    availableMs: (endMinute + 1) * MINUTE,
    revision: 1,
    completeness: 1,
    values: [1],
    ...more,
  };
};

/** Rows in order of time. */
function sourceOf(rows) {
  return {
    nextWindowEnd: async (afterMs) => rows.find(({ windowEndMs }) => windowEndMs > afterMs)?.windowEndMs,
    entityPage: async () => [...new Set(rows.map(({ entityId }) => entityId))],
    columns: async (entityIds, { afterMs, throughMs, asOfMs }) =>
      RowColumns.of(
        entityIds.flatMap(
          (id) =>
            rows.findLast(
              (at) =>
                at.entityId === id &&
                at.windowEndMs > afterMs &&
                at.windowEndMs <= throughMs &&
                at.availableMs <= asOfMs,
            ) ?? [],
        ),
      ),
  };
}

test('runs come in order and together, whatever the steps of the clock, and years without rows are skipped', async () => {
  const later = 60 * 24 * 365 * 5;
  const source = sourceOf([45, 60, later + 15].map((minute) => row('a', minute)));
  for (const clocks of [[later + 999], [10, 45, 59, 60, 61, 5000, later + 15, later + 60]]) {
    const runSchedule = new RunSchedule([...models.values()], () => source);
    const moments = [];
    for (const minute of clocks) {
      for await (const due of runSchedule.due(minute * MINUTE))
        moments.push([due[0].runTime.dueMs / MINUTE, ...due.map(({ model }) => model.name)]);
    }
    expect(moments).toEqual([
      [45, 'each'],
      [60, 'hourly', 'each'],
      [later + 15, 'each'],
      [later + 60, 'hourly'],
    ]);
  }
});

test("a run takes each entity's newest window within the ttl, once, as it stood when the run fell due", async () => {
  const model = models.get('each');
  const rows = [
    row('too old', 15),
    row('scored before', 45),
    row('came late', 45, { availableMs: 50 * MINUTE }),
    row('incomplete', 60, { completeness: 0.49 }),
    row('revised', 60, { completeness: 0.5 }),
    row('revised', 60, { revision: 2, availableMs: 61 * MINUTE + 1 }),
  ];
  const scorer = { skipReason: 'none', score: async ({ places }) => places.map((at) => ({ at })) };
  const run = new AnomalyRun(model, sourceOf(rows), scheduledRunTime(model, 60 * MINUTE, 45 * MINUTE), () => undefined);
  const shards = [];
  const plan = await run.plan(scorer, (shard) => shards.push(shard));
  const { rows: read, scores, skipped } = await run.score(scorer, shards[0], plan);
  expect(scores.map(({ at }) => [read.entityIds[at], read.revision[at]])).toEqual([
    ['came late', 1],
    ['revised', 1],
  ]);
  expect([...skipped.values()]).toEqual(['incomplete']);
});
