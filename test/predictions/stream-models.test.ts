import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { brokers, DEPLOYMENTS_IF_LONG, type Deployment } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { windowModel } from '../support/onnx-graphs.ts';
import { eventually, portent, scratchFolder } from '../support/portent.ts';
import { at } from '../support/small-project.ts';
import { readCsv } from '../support/tables.ts';
import { readTopic } from '../support/topic-reader.ts';
import { publish, release } from '../support/uploads.ts';

const PROJECT = `
version: 1
name: line
entities: { line: { attributes: { limit: { default: 2 } } } }
streams:
  sensors:
    entity: line
    key: line_id
    time: at
    interval: 10s
    grace: 0s
    fields: { speed: {}, heat: {} }
    calculated:
      excess: width - previous(width)
      usual: mean(speed, 30s)
      running: speed > 0
    predicted:
      width: { model: width, inputs: [speed, { field: heat, shift: 20s }], window: 30s, step: 10s, where: running }
features:
  line_1m: { stream: sensors, window: 1m, aggregate: { width: mean(width), speed: max(speed) } }
labels:
  lab: { entity: line, key: line_id, time: at, fields: { width: {} } }
rules:
  too_wide: { stream: sensors, when: width > 5000 }
  risky: { model: risk, when: prediction > 900, for: 2 readings, severity: HIGH }
models:
  width: { initial: width.onnx }
  risk: { stream: sensors, where: running, initial: risk.json }
`;
const WEIGHTS = [
  [1, 2, 4],
  [0.5, 0, 8],
];
const RISK = {
  task: 'regression',
  inputs: { X: ['speed', 'usual', 'line_1m.speed', 'line.limit'] },
  lookups: [{ from: 'line_1m' }],
  defaults: { usual: 0, 'line_1m.speed': -1 },
};
const STEPS = 120;
const LINES = ['a', 'b', 'c', 'd', 'e'];

const folder = scratchFolder();
const project = join(folder, 'portent.yaml');
const files = {
  'portent.yaml': PROJECT,
  'width.onnx': windowModel(WEIGHTS),
  'risk.onnx': linearModel([1, 0.25, 0.5, 1]),
  'risk.json': JSON.stringify(RISK),
};
for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);

/** Line b stops for a while, and line c races. */
const speedOf = (line: number, step: number) =>
  line === 1 && step >= 40 && step < 50 ? 0 : line === 2 && step >= 100 ? 1000 : 1 + ((step * 7 + line) % 13);
const heatOf = (line: number, step: number) => (step * 5 + line) % 11;
const steps = [...Array(STEPS).keys()];
const readings = steps.flatMap((step) =>
  LINES.map((line_id, line) => ({
    line_id,
    at: at(0, 10 * step),
    speed: speedOf(line, step),
    heat: heatOf(line, step),
  })),
);

function widthOf(line: number, step: number, scale = 1) {
  if (step < 4 || speedOf(line, step) === 0) return null;
  const moments = [step - 2, step - 1, step];
  const window = [...moments.map((one) => speedOf(line, one)), ...moments.map((one) => heatOf(line, one - 2))];
  return scale * window.reduce((sum, value, cell) => sum + value * WEIGHTS.flat()[cell], 0);
}

function riskOf(line: number, step: number) {
  const speeds = (from: number, to: number) => steps.slice(Math.max(0, from), to).map((one) => speedOf(line, one));
  const [earlier, minute] = [speeds(step - 3, step), step - (step % 6)];
  const usual = earlier.reduce((sum, speed) => sum + speed / earlier.length, 0);
  return speedOf(line, step) + usual / 4 + Math.max(-1, ...speeds(minute - 6, minute)) / 2 + 2;
}

const expectedRisks = (line: number) =>
  steps.filter((step) => speedOf(line, step) > 0).map((step) => expect.closeTo(riskOf(line, step), 3));

describe.each(DEPLOYMENTS_IF_LONG.filter(({ isAvailable }) => isAvailable))('$name', ({ deploy, isKafka }) => {
  let deployment: Deployment;
  const call = (route, request?) => deployment.server.client.call(route, request);
  const send = (body: unknown) => call(ROUTES.sendReadings, { params: { stream: 'sensors' }, body });
  const valuesOf = async (entity_id: string, field: string) =>
    (await deployment.server.all(ROUTES.listReadings, { params: { stream: 'sensors' }, query: { entity_id } })).map(
      ({ values }) => values[field],
    );

  beforeAll(async () => {
    deployment = await deploy(project);
    await send(readings.slice(0, 300));
    await deployment.server.drained();
    await send(readings.slice(300, 400));
    await deployment.crash('online-scoring');
    await send(readings.slice(350));
    await send({ line_id: 'clock', at: at(40), speed: 0 });
    await deployment.server.drained();
  });
  afterAll(() => deployment.stop());

  test('a soft sensor gives a field that formulas and views use, through a crash', async () => {
    for (const [line, id] of LINES.entries())
      expect(await valuesOf(id, 'width')).toEqual(steps.map((step) => widthOf(line, step)));
    expect((await valuesOf('a', 'excess'))[9]).toBe(Number(widthOf(0, 9)) - Number(widthOf(0, 8)));
    const [first] = await deployment.server.all(ROUTES.listFeatureRows, {
      params: { view: 'line_1m' },
      query: { entity_id: 'a' },
    });
    expect(first.values.width).toBe((Number(widthOf(0, 4)) + Number(widthOf(0, 5))) / 2);
  });

  test('each event is scored once, with the windows that were due at its time', async () => {
    for (const [line, entity_id] of LINES.entries()) {
      const query = { model_id: 'risk', entity_id, limit: 50 };
      const listed = (await deployment.server.all(ROUTES.listPredictions, { query })).reverse();
      expect(listed.map(({ prediction }) => prediction)).toEqual(expectedRisks(line));
      expect([listed[0].defaulted, listed[6].defaulted]).toEqual([['usual', 'line_1m.speed'], []]);
    }
    expect((await deployment.server.command('predictions', 'risk', '--entity', 'a', '--to', at(0, 1))).stdout).toMatch(
      / a +1 +2\.5 +missing: usual/,
    );
  });

  test('rules fire on the predicted field and on the predictions', async () => {
    const alerts = await deployment.server.all(ROUTES.listAlerts);
    const fired = alerts.map(({ rule, entity_id, model_id, first_detected_at, occurrences }) => [
      rule,
      entity_id,
      model_id,
      first_detected_at,
      occurrences,
    ]);
    expect(fired.sort()).toEqual([
      ['risky', 'c', 'risk', at(0, 1010), 1],
      ['too_wide', 'c', null, at(0, 1010), 1],
    ]);
  });

  if (isKafka) {
    test('an outside consumer finds every prediction on the topic, keyed by its entity', async () => {
      const listed = await deployment.server.all(ROUTES.listPredictions, { query: { model_id: 'risk' } });
      const topic = await readTopic(String(brokers), `${deployment.topicPrefix}.predictions`);
      const byId = () => new Map(topic.messages.map(({ key, value }) => [value.prediction_id, { key, ...value }]));
      await eventually('the predictions', () => byId().size >= listed.length).finally(topic.close);
      const published = byId();
      expect(published.size).toBe(listed.length);
      for (const { predicted_at: _differs, ...one } of listed)
        expect(published.get(one.prediction_id)).toMatchObject({ key: one.entity_id, ...one });
    });
    return;
  }

  test('usage counts the events and the windows', async () => {
    const rowsOf = async (name: string) =>
      (await call(ROUTES.getUsage, { params: { name } })).items.map(({ via, errors }) => [via, errors]);
    expect(await rowsOf('risk')).toEqual([['stream', 0]]);
    expect(await eventually('usage', () => rowsOf('width').then((rows) => rows.length > 0 && rows))).toEqual([
      ['sensor', 0],
    ]);
  });

  test('intervals, and the error against late labels', async () => {
    const { stdout } = await deployment.server.command('intervals', 'sensors', 'running', '--entity', 'b');
    expect(
      stdout
        .split('\n')
        .slice(1, -1)
        .map((row) => row.split(/ {2,}/).toSpliced(1, 2)),
    ).toEqual([
      ['true', '6m40s', '40'],
      ['false', '1m40s', '10'],
      ['true', '11m30s', '70'],
    ]);
    const query = { entity_id: 'b', field: 'running', limit: 1 };
    expect(await deployment.server.all(ROUTES.listIntervals, { params: { stream: 'sensors' }, query })).toHaveLength(3);

    const truths = [Number(widthOf(0, 10)) + 3, Number(widthOf(0, 20)) - 1];
    const body = [
      { line_id: 'a', at: at(0, 105), width: truths[0] },
      { line_id: 'a', at: at(0, 200), width: truths[1] },
      { line_id: 'b', at: at(0, 480), width: 1 },
    ];
    await call(ROUTES.uploadLabels, { params: { name: 'lab' }, body });
    expect(
      JSON.parse((await deployment.server.command('models', 'accuracy', 'width', '--json')).stdout).items,
    ).toMatchObject([
      {
        unmatched: 1,
        model: { count: 2, mean_absolute_error: 2, bias: -1 },
        naive: { count: 1, bias: truths[0] - truths[1] },
      },
    ]);
  });

  test('a backfill gives the live values, and after a release those of the new version', async () => {
    const backfilled = async () => {
      expect(await deployment.server.command('backfill', 'width')).toMatchObject({ status: 0 });
      return valuesOf('b', 'width');
    };
    expect(await backfilled()).toEqual(steps.map((step) => widthOf(1, step)));
    expect((await deployment.server.all(ROUTES.listBackfills))[0]).toMatchObject({
      fields: ['width', 'excess'],
      rows_written: 0,
    });
    await deployment.server.command('backfill', 'width', '--from', at(18));
    expect(await valuesOf('b', 'width')).toEqual(steps.map((step) => widthOf(1, step)));
    await expect(publish(deployment.server, 'width', { model: linearModel([1, 2]) })).rejects.toThrow(
      'Expected one tensor of [-1, 2, 3] or [-1, 6]',
    );
    await release(deployment.server, 'width', { model: linearModel(WEIGHTS.flat().map((weight) => 2 * weight)) });
    expect(await backfilled()).toEqual(steps.map((step) => widthOf(1, step, 2)));
    await expect(
      call(ROUTES.applyProject, { body: { text: PROJECT.replace('shift: 20s', 'shift: 10s') } }),
    ).rejects.toThrow('Version 2 of width predicts width, which would be computed differently');
  });

  test('a project whose new model does not fit is not applied', async () => {
    const sensor = 'depth: { model: depth, inputs: [speed], window: 20s, step: 10s }';
    const changed = join(folder, 'changed.yaml');
    writeFileSync(
      changed,
      `${PROJECT.replace('predicted:', `predicted:\n      ${sensor}`)}  depth: { initial: width.onnx }\n`,
    );
    expect(await deployment.server.command('apply', '--project', changed)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('[-1, 1, 2]'),
    });
    expect((await call(ROUTES.status)).project_revision).toBe(1);
  });

  test("a split keeps each entity's events on one arm, and takes outcomes by their ids", async () => {
    await publish(deployment.server, 'risk', { model: linearModel([0, 0, 0, 1]), manifest: RISK });
    await call(ROUTES.startExperiment, { params: { name: 'risk' }, body: { arms: [{ version: 1 }, { version: 2 }] } });
    await send(
      [41, 42].flatMap((minute) => steps.map((line) => ({ line_id: `new ${line}`, at: at(minute), speed: 1 }))),
    );
    await deployment.server.drained();
    const listed = await deployment.server.all(ROUTES.listPredictions, { query: { model_id: 'risk', from: at(41) } });
    expect(new Set(listed.map((one) => `${one.entity_id} ${one.model_version}`)).size).toBe(STEPS);
    const outcomes = listed.map(({ prediction_id }) => ({ prediction_id, outcome: true }));
    expect(await call(ROUTES.reportOutcomes, { params: { name: 'risk' }, body: { outcomes } })).toEqual({
      accepted: 2 * STEPS,
      rejected: [],
    });
    const { arms } = await call(ROUTES.getExperiment, { params: { name: 'risk', id: 1 } });
    for (const { samples, outcomes } of arms) expect([samples > 40, outcomes]).toEqual([true, 2 * samples]);
  });

  test('retention takes old predictions, and a stopped experiment keeps its report without its trials', async () => {
    const params = { name: 'risk', id: 1 };
    const [{ prediction_id }] = (await call(ROUTES.listPredictions, { query: { model_id: 'risk' } })).items;
    const stopped = await call(ROUTES.stopExperiment, { params });
    await call(ROUTES.applyProject, { body: { text: `${PROJECT}retention: { predictions: 1s }` } });
    const body = { outcomes: [{ prediction_id, outcome: true }] };
    await eventually(
      'trials to expire',
      async () => (await call(ROUTES.reportOutcomes, { params, body })).accepted === 0,
    );
    expect(await call(ROUTES.getExperiment, { params })).toEqual(stopped);
    const query = { model_id: 'risk', to: at(41) };
    await eventually(
      'predictions to expire',
      async () => (await call(ROUTES.listPredictions, { query })).items.length === 0,
    );
  });
});

test('a backtest gives the same, and a rule test stands in for the models', async () => {
  const csv = join(folder, 'readings.csv');
  writeFileSync(csv, `line_id,at,speed,heat\n${readings.map((one) => Object.values(one).join()).join('\n')}`);
  expect(await portent(['backtest', csv, '--project', project, '--out', folder])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Alerts: 2'),
  });
  const predictions = readCsv(join(folder, 'predictions.csv'));
  expect(predictions.filter(({ entity_id }) => entity_id === 'b').map(({ prediction }) => prediction)).toEqual(
    expectedRisks(1),
  );

  const tests = [
    {
      name: 'wide',
      rule: 'too_wide',
      readings: [{ values: { speed: 1, width: 1 } }, { values: { speed: 1, width: 6000 } }],
      fires: ['10s'],
    },
    { name: 'risk', rule: 'risky', readings: [{ values: { speed: 1, prediction: 901 }, repeat: 3 }], fires: ['10s'] },
  ];
  writeFileSync(join(folder, 'rules.test.yaml'), JSON.stringify({ version: 1, tests }));
  expect((await portent(['test', '--project', project])).stdout).toContain('2 passed, 0 failed');
});
