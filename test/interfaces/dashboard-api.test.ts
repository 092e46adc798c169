// The routes and the client that dashboards are built on.
import { createServer } from 'node:net';
import { watchAlerts } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linearModel } from '../support/onnx.ts';
import { writeScratchFile } from '../support/plant.ts';
import { eventually, Server, scratchFolder } from '../support/portent.ts';
import { at } from '../support/small-project.ts';
import { release } from '../support/uploads.ts';

const PROJECT = `
version: 1
name: motors
entities:
  motor:
    cohort: kind
    site: hall
    attributes: { kind: {}, hall: {}, limit: { default: 40 } }
    cohorts: { big: { limit: 60 } }
streams:
  power: { entity: motor, key: id, time: at, interval: 1m, grace: 0s, fields: { amps: { unit: A, range: [0, 100] } } }
features:
  power_5m: { stream: power, window: 5m, aggregate: { amps: max(amps) } }
rules:
  overload: { stream: power, when: motor.limit < raw(amps), clear: amps < 5, for: 2 readings }
  surge: { stream: power, when: "count(amps, 10m) >= 3 and amps > 2 * mean(amps, 10m)" }
  gone: { stream: power, no_data: 30d }
models:
  load: { features: power_5m, schedule: every window, min_completeness: 0 }
alerts:
  receivers: { hook: { type: webhook, url: "http://127.0.0.1:1/hidden-token" } }
  routes: [{ to: hook, match: { entity_id: nobody } }]
`;

let server: Server;
let start: () => Promise<Server>;
const send = (body) => server.client.call(ROUTES.sendReadings, { params: { stream: 'power' }, body });
const ampsAt = (minute: number) => ({ 20: 50, 25: 120 })[minute] ?? 10;

beforeAll(async () => {
  const probe = createServer().listen(0, '127.0.0.1');
  await new Promise((resolve) => probe.once('listening', resolve));
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  const flags = [
    '--project',
    writeScratchFile('portent.yaml', PROJECT),
    '--data-dir',
    scratchFolder(),
    '--port',
    `${port}`,
  ];
  start = () => Server.up(flags);
  server = await start();
  const body = [
    { entity_id: 'Mixer 1', kind: 'big', hall: 'a' },
    { entity_id: 'mixer_2', kind: 'big', hall: 'b', limit: 40 },
    { entity_id: 'fan 100%', hall: 'b' },
    { entity_id: 'old', retired: true },
  ];
  await server.client.call(ROUTES.uploadEntities, { params: { entity: 'motor' }, body });
  await release(server, 'load', { model: linearModel([0.01]), manifest: { inputs: { X: ['amps'] } } });
  await send(
    Array.from({ length: 32 }, (_, minute) => [
      { id: 'Mixer 1', at: at(minute), amps: ampsAt(minute) },
      { id: 'mixer_2', at: at(minute), amps: minute },
    ]).flat(),
  );
  await server.drained();
});

afterAll(() => server.process.stop());

test('the project is described without its secrets', async () => {
  const project = await server.client.call(ROUTES.getProject);
  expect(project.entities[0]).toMatchObject({ site: 'hall', cohort: 'kind' });
  expect(project.entities[0].attributes).toContainEqual({
    name: 'limit',
    type: 'number',
    default: 40,
    rules: ['overload'],
  });
  expect(project.rules).toMatchObject([
    { for: '2 readings', clear: 'amps < 5', comparisons: [{ left: 'raw(amps)', operator: '>', right: 'motor.limit' }] },
    { fields: ['amps'], comparisons: [{ left: 'amps' }, { left: 'count(amps, 10m)' }] },
    { when: null, no_data: '30d' },
  ]);
  expect(JSON.stringify(project)).not.toContain('hidden-token');
});

test.each([
  [{ search: 'MIXER' }, ['Mixer 1', 'mixer_2']],
  [{ search: '%' }, ['fan 100%']],
  [{ search: 'r_' }, ['mixer_2']],
  [{ attribute: 'limit=60' }, ['Mixer 1']],
  [{ attribute: ['limit=40', 'hall=b'] }, ['fan 100%', 'mixer_2']],
])('entities are found and counted by %j, whether an attribute is their own or inherited', async (query, ids) => {
  const call = { params: { entity: 'motor' }, query };
  const found = await server.all(ROUTES.listEntities, { ...call, query: { ...query, limit: 1 } });
  expect(found.map(({ entity_id }) => entity_id)).toEqual(ids);
  expect((await server.client.call(ROUTES.countEntities, call)).entities).toBe(ids.length);
});

test('entities are counted by an attribute, and an unknown one is refused', async () => {
  const count = (by) => server.client.call(ROUTES.countEntities, { params: { entity: 'motor' }, query: { by } });
  expect(await count('hall')).toEqual({
    entities: 4,
    retired: 1,
    groups: [
      { value: 'b', entities: 2, retired: 0 },
      { value: 'a', entities: 1, retired: 0 },
      { value: null, entities: 1, retired: 1 },
    ],
  });
  await expect(count('hal')).rejects.toThrow('Did you mean "hall"?');
});

test('a series ends with the newest reading, and keeps a spike that is out of range at any zoom', async () => {
  const series = (query) =>
    server.client.call(ROUTES.getSeries, { params: { stream: 'power' }, query: { entity_id: 'Mixer 1', ...query } });
  const whole = await series({});
  expect(whole).toMatchObject({ from: at(0), step_seconds: null, fields: [{ name: 'amps', unit: 'A' }] });
  expect(whole.fields[0].values).toEqual(Array.from({ length: 32 }, (_, minute) => ampsAt(minute)));
  expect((await series({ from: at(0), to: at(30), points: 3 })).fields[0]).toMatchObject({
    min: [10, 10, 10],
    max: [10, 10, 120],
  });
  await expect(series({ from: at(9), to: at(9) })).rejects.toThrow('"from" must be before "to"');
});

test("a rule's trace has the entity's own limit, and look-backs that reach before its start", async () => {
  const trace = (name) =>
    server.client.call(ROUTES.getRuleTrace, {
      params: { name },
      query: { entity_id: 'Mixer 1', from: at(20), to: at(26) },
    });
  expect((await trace('overload')).comparisons).toEqual([
    {
      left: { name: 'amps', unit: 'A', values: [50, 10, 10, 10, 10, 120] },
      operator: '>',
      right: { name: 'motor.limit', unit: 'A', values: Array(6).fill(60) },
    },
  ]);
  const [surge] = (await trace('surge')).comparisons;
  expect(surge.left.values).toEqual([50, 10, 10, 10, 10, null]);
  expect(surge.right.values).toEqual([20, 28, 28, 28, 28, 28].map((value) => expect.closeTo(value, 9)));
  await expect(trace('gone')).rejects.toThrow('has no condition');
});

test('the highest scores are those of the last run', async () => {
  const { items } = await server.client.call(ROUTES.listHighestScores, { query: { entity: 'motor' } });
  expect(items).toMatchObject([
    { entity_id: 'mixer_2', window_end: at(30), anomaly_score: expect.closeTo(0.29, 5) },
    { entity_id: 'Mixer 1', window_end: at(30), anomaly_score: expect.closeTo(0.1, 5) },
  ]);
});

test('the rate of input counts what came between two samples', async () => {
  const points = async () => (await server.all(ROUTES.listInputRates))[0].points;
  const before = (
    await eventually('two samples', async () => ((await points()).at(-1)?.accepted === 0 ? points() : undefined))
  ).length;
  await send([{ id: 'fan 100%', at: at(32), amps: 1 }, { id: 'fan 100%' }]);
  const point = await eventually('the next', async () =>
    (await points()).slice(before).find(({ accepted }) => accepted > 0),
  );
  expect(point).toMatchObject({ accepted: 1, rejected: 1 });
});

test('the client misses no change of an alert that happens while it is cut off', async () => {
  const stop = new AbortController();
  const [heard, connections] = [[], []];
  let gate = Promise.resolve();
  // It may connect again only once the alert is there, so only resuming can bring it.
  const client = { request: (...args) => gate.then(() => server.client.request(...args)) };
  const watching = (async () => {
    for await (const { alert } of watchAlerts(client, {
      signal: stop.signal,
      onConnection: (isUp) => connections.push(isUp),
    }))
      heard.push(`${alert.entity_id} ${alert.rule} ${alert.change}`);
  })();
  await eventually('the connection', () => connections.length > 0);
  let open;
  gate = new Promise((resolve) => {
    open = resolve;
  });
  await server.process.stop();
  server = await start();
  await send([33, 34].map((minute) => ({ id: 'fan 100%', at: at(minute), amps: 70 })));
  await server.drained();
  open();
  await eventually('the alert', () => heard.includes('fan 100% overload opened'));
  stop.abort();
  await watching;
  expect(connections).toEqual([true, false, true]);
});
