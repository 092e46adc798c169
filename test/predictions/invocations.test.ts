import { readFileSync } from 'node:fs';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../support/data-folder.ts';
import { brokers } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { closeThrough, PLANT, sendFlow, trainingSet, writeScratchFile } from '../support/plant.ts';
import { eventually, Server } from '../support/portent.ts';
import { startProxy } from '../support/proxy.ts';
import { at } from '../support/small-project.ts';
import { hasTestData, testData } from '../support/test-data.ts';
import { publish, release } from '../support/uploads.ts';

const PROJECT = `${PLANT.replace('pump: {}', 'pump: { attributes: { size: { default: 3 } } }')}models:\n  health: { features: flow_5m }\n`;
const MANIFEST = {
  task: 'regression',
  inputs: { X: ['load', 'flow_5m.litres', 'flow_5m.bar', 'flow_5m.power'] },
  lookups: [{ from: 'flow_5m', time: 'at' }],
  defaults: { 'flow_5m.litres': 'coalesce(historical_mean, -1)', 'flow_5m.bar': '2 * load', 'flow_5m.power': 0 },
};
const FEATURES = MANIFEST.inputs.X.slice(1);

let server: Server;
let proxy: Awaited<ReturnType<typeof startProxy>>;
let stopPostgres: () => Promise<void>;

const invoke = (name: string, dataframe_records: object[], query = {}) =>
  server.client.call(ROUTES.invoke, { params: { name }, query, body: { dataframe_records } });

beforeAll(async () => {
  const postgres = await startPostgres();
  stopPostgres = postgres.stop;
  proxy = await startProxy(postgres.url);
  const environment = { DATABASE_URL: proxy.url, PORTENT_LOOKUP_TIMEOUT_MS: '1500' };
  server = await Server.up(['--project', writeScratchFile('portent.yaml', PROJECT)], environment);
  await sendFlow(server, [
    { pump_id: 'old', at: at(1), litres: 10, bar: 1 },
    { pump_id: 'old', at: at(6), litres: 30, bar: 1 },
    { pump_id: 7, at: at(51), litres: 100, bar: 2, mode: 'süd' },
    { pump_id: 7, at: at(56), litres: 200, mode: 'north' },
  ]);
  await closeThrough(server, 60);
  await release(server, 'demand', { model: linearModel([1000, 1, 0.5, 0]), manifest: MANIFEST });
});

afterAll(async () => {
  await server.process.stop();
  proxy.close();
  await stopPostgres();
});

test('features are looked up, and each that is stale or missing is named and gets its default', async () => {
  const rows = [
    { pump_id: 7, load: 1, at: at(55) },
    { pump_id: '7', load: 2 },
    { pump_id: 'old', load: 3, at: null },
    { pump_id: 'old', load: 4, at: at(9), ignored: [] },
    { pump_id: 'never seen', load: 5 },
    { pump_id: 7, load: 6, 'flow_5m.litres': 1, 'flow_5m.bar': 4 },
    { pump_id: 7, at: at(55) },
  ];
  const { predictions, details, degraded } = await invoke('demand', rows, { with_inputs: true });
  expect(predictions).toEqual([1101, 2202, 3023, 4010.5, 5004, 6003, null]);
  expect(degraded).toBe(false);
  expect(details).toMatchObject([
    { model_version: 1, stale: [], missing: [], defaulted: [] },
    { stale: [], missing: FEATURES.slice(1), defaulted: FEATURES.slice(1) },
    { stale: FEATURES, missing: [], defaulted: FEATURES, inputs: { 'flow_5m.litres': 20, 'flow_5m.bar': 6 } },
    { defaulted: [] },
    { stale: [], missing: FEATURES, defaulted: FEATURES },
    { defaulted: ['flow_5m.power'] },
    { missing: ['load'], defaulted: [], error: 'the model gave NaN' },
  ]);
  const dataframe_split = {
    columns: ['load', 'pump_id'],
    data: [
      [2, 7],
      ['3', 'old'],
    ],
    index: [5, 9],
  };
  const split = await server.client.call(ROUTES.invoke, { params: { name: 'demand' }, body: { dataframe_split } });
  expect(split.predictions).toEqual([2202, 3023]);
  expect((await invoke('demand', [])).predictions).toEqual([]);
});

test('a look-up in the past finds what a training set does: by two keys, with a gap, and from a table', async () => {
  const facts = `site_id,as_of,staff\nhere,${at(0)},4\nhere,${at(30)},6\n`;
  await server.client.call(ROUTES.uploadFeatureRows, {
    params: { view: 'site_facts' },
    body: facts,
    contentType: 'text/csv',
  });
  const inputs = ['flow_5m@from.litres', 'flow_5m@to.litres', 'site_facts.staff'];
  const lookups = [
    ['flow_5m', 'from'],
    ['flow_5m', 'to'],
    ['site_facts', 'site'],
  ].map(([from, key]) => ({ from, key, time: 'at', gap: '2m' }));
  const manifest = {
    task: 'regression',
    inputs: { X: [...inputs, 'pump.size', 'hour'] },
    lookups: [...lookups, { from: 'pump', key: 'from' }],
    derive: { hour: 'hour(at) + pump.size' },
  };
  await release(server, 'route', { model: linearModel([1, 1, 1, 1, 1]), manifest });
  const rows = Array.from({ length: 70 }, (_, minute) => ({ at: at(minute), from: 'old', to: '7', site: 'here' }));
  const csv = `at,from,to,site\n${rows.map((row) => Object.values(row).join()).join('\n')}`;
  const lookup = lookups.map(({ from, key }) => `${from}=${key}`);
  const expected = (await trainingSet(server, csv, { time: 'at', lookup, gap: '2m' })).rows;
  const { details } = await invoke('route', rows, { with_inputs: true });
  expect(details.map((detail) => inputs.map((name) => detail.inputs?.[name]))).toEqual(
    expected.map((row) => inputs.map((name) => row[name])),
  );
  expect(new Set(expected.map((row) => row[inputs[0]]))).toEqual(new Set([null, 10, 30]));
  expect(details[65].inputs).toMatchObject({ 'pump.size': 3, hour: 4 });
});

test('a model that scores a view needs only the key, and never guesses for an unknown entity', async () => {
  await release(server, 'health', {
    model: linearModel([0.001, 0.25]),
    manifest: { inputs: { X: ['litres', 'bar'] } },
  });
  const { predictions, details } = await invoke('health', [
    { pump_id: 7 },
    { pump_id: 7, at: at(55) },
    { pump_id: 'x' },
  ]);
  expect(predictions).toEqual([expect.closeTo(0.7), expect.closeTo(0.6), null]);
  expect(details).toMatchObject([
    { defaulted: ['bar'] },
    { defaulted: [] },
    { error: expect.stringContaining('no value of litres') },
  ]);
});

test('a model without a manifest takes its columns as they are', async () => {
  await release(server, 'bare', { model: linearModel([1, 10]) });
  expect(
    (
      await invoke('bare', [
        { a: 1, b: 2 },
        { b: 4, a: 3 },
      ])
    ).predictions,
  ).toEqual([21, 43]);
  expect((await invoke('bare', [{ X: [1, 2] }])).predictions).toEqual([21]);
  expect((await invoke('bare', [{ entity_id: 7, a: 1, b: 2 }])).predictions).toEqual([21]);
  await expect(invoke('bare', [{ age: 1, 2023: 2 }])).rejects.toThrow('Send "dataframe_split"');
  await expect(invoke('bare', [{ a: 1 }])).rejects.toThrow('takes "X" as FP32 [-1, 2]');
});

test.skipIf(!hasTestData)('text and integers reach their tensors, and a null that cannot costs one row', async () => {
  const path = testData('cases/models/pipeline-text-and-integers');
  const { request, outputs } = JSON.parse(readFileSync(`${path}.json`, 'utf8'));
  const manifest = {
    task: 'regression',
    inputs: { site: ['flow_5m.mode'], load: ['load'], doors: ['doors'] },
    lookups: [{ from: 'flow_5m' }],
  };
  await release(server, 'mixed', { model: readFileSync(`${path}.onnx`), manifest });
  const [, load, doors] = request.inputs.map(({ data }) => data[3]);
  const { predictions, details } = await invoke('mixed', [
    { pump_id: 7, load, doors },
    { pump_id: 'old', load, doors },
  ]);
  expect(predictions).toEqual([expect.closeTo(outputs[0].data[3], 5), null]);
  expect(details[1].error).toContain('flow_5m.mode has no value');
  const misfits = await invoke(
    'mixed',
    [1.5, 1e30].map((doors) => ({ pump_id: 7, load, doors })),
  );
  expect(misfits.details.map(({ error }) => error)).toEqual(
    ['1.5', '1e+30'].map((value) => `doors is ${value}, which its tensor of int64 cannot hold`),
  );
  const swapped = { ...manifest, inputs: { ...manifest.inputs, site: ['flow_5m.bar'] } };
  await expect(publish(server, 'mixed', { model: readFileSync(`${path}.onnx`), manifest: swapped })).rejects.toThrow(
    'takes text, and flow_5m.bar is not',
  );
});

test.each([
  [{ dataframe_records: [{ pump_id: 7, lode: 1 }] }, 'lack the column "load". Is it "lode"? The model needs: load.'],
  [{ dataframe_records: [{ load: 1 }] }, 'lack the column "pump_id". It names the entity for flow_5m'],
  [
    {
      dataframe_records: [
        { pump_id: 7, load: 1 },
        { pump_id: 7, load: 'high' },
      ],
    },
    'In row 1, "load" is "high". Expected a number.',
  ],
  [{ dataframe_records: [{ pump_id: 7, load: 1, at: 'noon' }] }, '"at" is "noon". Expected a time'],
  [{ dataframe_records: [{ pump_id: 'a\0', load: 1 }] }, 'Expected text'],
  [{ dataframe_split: { columns: ['load'], data: [[1, 2]] } }, 'Row 0 has 2 values. Expected 1'],
  [{}, 'expected either {"dataframe_records": [rows]}'],
  [[{ load: 1 }], 'expected either {"dataframe_records": [rows]}'],
])('%j is refused with the cause', async (body, cause) => {
  await expect(server.client.call(ROUTES.invoke, { params: { name: 'demand' }, body })).rejects.toMatchObject({
    kind: 'invalid',
    message: expect.stringContaining(cause),
  });
});

test('a change of project that would break a released look-up is refused, and lineage shows the look-up', async () => {
  const apply = (text: string) => server.client.call(ROUTES.applyProject, { body: { text } });
  await expect(apply(PROJECT.replace('sum(power)', 'max(power)'))).rejects.toThrow(
    'Version 1 of demand takes flow_5m.power, which would be computed differently',
  );
  await expect(apply(PROJECT.replace('power: sum(power), ', ''))).rejects.toThrow(
    /Version 1 of demand would not fit: .*unknown feature "flow_5m.power"/,
  );
  const { edges } = await server.client.call(ROUTES.getLineage);
  expect(edges).toContainEqual({ from: 'feature:flow_5m.power', to: 'model:demand', relation: 'feeds' });
});

describe.each(['frozen', 'dead'] as const)('while the database is %s', (state) => {
  test('answers come from defaults and are marked, and all is as before once it is back', async () => {
    const ask = () => invoke('demand', [{ pump_id: 7, load: 1, at: at(55) }]);
    await ask();
    proxy.become(state);
    try {
      for (let round = 0; round < 3; round++) {
        for (const answer of await Promise.all([ask(), ask(), ask()]))
          expect(answer).toMatchObject({
            predictions: [1000],
            degraded: true,
            details: [{ missing: FEATURES, defaulted: FEATURES }],
          });
      }
    } finally {
      proxy.become('open');
    }
    expect(
      await eventually('look-ups to work', async () => ask().then((answer) => !answer.degraded && answer)),
    ).toMatchObject({ predictions: [1101] });
    const { items } = await server.client.call(ROUTES.getUsage, { params: { name: 'demand' } });
    expect(items[0].degraded).toBeGreaterThanOrEqual(9);
  });
});

test.skipIf(!brokers)(
  'the gateway still finds online scoring, in another process, while the database is out',
  async () => {
    const postgres = await startPostgres();
    const between = await startProxy(postgres.url);
    const environment = {
      DATABASE_URL: between.url,
      KAFKA_BROKERS: brokers,
      PORTENT_TOPIC_PREFIX: `out-${process.pid}`,
    };
    const project = writeScratchFile('portent.yaml', PROJECT);
    const services = ['gateway', 'model-registry', 'online-scoring'];
    const servers = await Promise.all(
      services.map((name) => Server.up(['--project', project, '--only', name], environment)),
    );
    onTestFinished(async () => {
      between.become('open');
      await Promise.all(servers.map((one) => one.process.stop()));
      between.close();
      await postgres.stop();
    });
    const [gateway] = servers;
    await release(gateway, 'demand', { model: linearModel([1000, 1, 0.5, 0]), manifest: MANIFEST });
    const ask = () =>
      gateway.client.call(ROUTES.invoke, {
        params: { name: 'demand' },
        body: { dataframe_records: [{ pump_id: 7, load: 1 }] },
      });
    await ask();
    for (const state of ['frozen', 'dead'] as const) {
      between.become(state);
      for (let round = 0; round < 5; round++)
        expect(await ask()).toMatchObject({ predictions: [1000], degraded: true });
    }
  },
);
