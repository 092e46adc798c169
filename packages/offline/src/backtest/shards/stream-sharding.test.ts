import { parseProject, type Stream } from '@portent/project';
import { MINUTE_MS } from '@portent/time';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StreamReplay } from '../stream-replay.ts';
import { packResult, unpackResult } from './packed-rows.ts';
import { Shard, type StreamResult } from './shard.ts';

const START_MS = Date.UTC(2024, 2, 1);

function projectOf(sending: string) {
  return parseProject(`version: 1
name: tanks
entities: { tank: { attributes: { limit: { type: number, default: 5 } } } }
streams:
  levels: { entity: tank, key: id, time: at, ${sending}, fields: { level: {}, mode: { type: string } } }
features:
  short: { stream: levels, window: 5m, aggregate: { high: max(level), mode_now: last(mode) } }
  long: { stream: levels, window: 1h, aggregate: { usual: mean(level), added: increase(level) }, derive: { over: usual - tank.limit } }
rules:
  full: { stream: levels, when: level > tank.limit, for: 2m, severity: LOW }
  silent: { stream: levels, no_data: 20m, severity: LOW }`);
}

const reading = fc.record({
  minutesLater: fc.oneof({ weight: 12, arbitrary: fc.nat(2) }, { weight: 1, arbitrary: fc.nat(300) }),
  tank: fc.nat(6),
  level: fc.nat(9),
});
type Batches = (typeof reading extends fc.Arbitrary<infer Reading> ? Reading : never)[][];

/** For each batch, the shards' results and their merge. */
async function replay(project: ReturnType<typeof projectOf>, batches: Batches, shardCount: number) {
  const stream = project.streams.get('levels') as Stream;
  const source = new StreamReplay(
    stream,
    (id) => ({ limit: 3 + Number(id) }),
    async () => [],
  );
  const shards = Array.from({ length: shardCount }, () => new Shard(project));
  const steps = [];
  let at = START_MS;
  for (const batch of batches) {
    for (const { minutesLater, tank, level } of batch) {
      at += minutesLater * MINUTE_MS;
      source.cleaner.add({ id: tank, at, level, mode: `m${level}` }, Number.MAX_SAFE_INTEGER);
    }
    const { tasks } = await source.process(shardCount);
    const results: StreamResult[] = [];
    for (const [shard, task] of tasks.entries())
      results.push(...(await shards[shard].run({ streams: [task], watermarkMs: task.watermarkMs })));
    const copies = results.map((result) => unpackResult(structuredClone(packResult(result))));
    steps.push({ results, merged: source.sharding.merge(copies) });
  }
  return steps;
}

test.each(['interval: 1m', 'reporting: on_change, hold: 2h'])(
  'with %s, merged shards give the rows and detections of one engine, in its order',
  async (sending) => {
    const project = projectOf(sending);
    const batches = fc.array(fc.array(reading, { maxLength: 20, size: 'max' }), { maxLength: 8, size: 'max' });
    const agrees = fc.asyncProperty(batches, fc.integer({ min: 1, max: 4 }), async (batches, shardCount) => {
      const whole = (await replay(project, batches, 1)).map(({ results: [one] }) => ({
        detections: [...one.onReadings.map(({ detection }) => detection), ...one.onSilence],
        onWatermark: one.onWatermark,
        views: one.views,
      }));
      expect((await replay(project, batches, shardCount)).map(({ merged }) => merged)).toEqual(whole);
    });
    await fc.assert(agrees, { seed: 23, numRuns: 40 });
  },
);
