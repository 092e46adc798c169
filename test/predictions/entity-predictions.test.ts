import { readFileSync } from 'node:fs';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Deployment, deployEmbedded } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { constant, input, model, node, output, pickingModel } from '../support/onnx-graphs.ts';
import { writeScratchFile } from '../support/plant.ts';
import type { Server } from '../support/portent.ts';
import { idOf, RISK, runNow, schoolWith, standing, students, upload } from '../support/school.ts';
import { readCsv } from '../support/tables.ts';
import { publish, release } from '../support/uploads.ts';

let deployment: Deployment;
let server: Server;

const near = (value: number) => expect.closeTo(value, 5);
const changes = (query = {}) => server.client.call(ROUTES.listChanges, { params: { name: 'risk' }, query });
const setStudent = (id: string, attributes: object) =>
  server.client.call(ROUTES.putEntity, { params: { entity: 'student', id }, body: { attributes } });
const promote = (name: string, version: number, body = {}) =>
  server.client.call(ROUTES.promote, { params: { name, version }, body: { stage: 'release', ...body } });
async function force(name: string, parts: Record<string, unknown>) {
  await promote(name, (await publish(server, name, parts)).version, { force: true, reason: 'a test' });
}

beforeAll(async () => {
  deployment = await deployEmbedded(schoolWith(''));
  server = deployment.server;
  await upload(server, 'profile', students(100));
});
afterAll(() => deployment.stop());

describe('a classifier', () => {
  const runs = [];

  test('gives every entity a probability, a band and its leading factors', async () => {
    await expect(runNow(server, 'risk')).rejects.toThrow('risk has no released version');
    await release(server, 'risk', RISK);
    await setStudent('s007', { fee: 150 });
    await setStudent('newcomer', { fee: 100 });
    runs.push(await runNow(server, 'risk'));
    expect(runs[0]).toMatchObject({
      scored: 100,
      unchanged: 0,
      flagged: 40,
      bands: { LOW: 30, MEDIUM: 30, HIGH: 40 },
      skipped: { filtered: 1 },
      coverage: 1,
    });
    const all = await standing(server, 'risk', { limit: 30 });
    expect(all.map(({ prediction }) => prediction)).toEqual(
      students(100).map((one, at) => near(at === 7 ? 0.7 : one['Courses failed'] / 10)),
    );
    expect(all[7]).toMatchObject({
      entity_id: 's007',
      band: 'HIGH',
      factors: [
        { feature: 'Courses failed', value: 7.5, usual: 2, effect: 0.55 },
        { feature: 'student.fee', value: 150, usual: 100, effect: -0.05 },
      ],
    });
    const highest = await standing(server, 'risk', { order: 'highest', band: 'HIGH', limit: 7 });
    expect(highest).toEqual(all.filter(({ band }) => band === 'HIGH').sort((a, b) => b.prediction - a.prediction));
    const { details } = await server.client.call(ROUTES.invoke, {
      params: { name: 'risk' },
      query: { with_factors: true },
      body: { dataframe_records: [{ student_id: 's007' }] },
    });
    expect(all[7]).toMatchObject(details[0]);
  });

  test('scores only those whose inputs changed, and withdraws those that it no longer covers', async () => {
    const rows = students(100).map((one) => ({ ...one, shoe: 41 }));
    rows[1]['Courses failed'] = 9;
    rows[2]['Courses failed'] = 2.6;
    rows[3].status = 'left';
    rows[4]['Courses failed'] = null;
    await upload(server, 'profile', [...rows, { student_id: 'newcomer', 'Courses failed': 1, status: 'in' }]);
    await setStudent('s005', { fee: 200 });
    await setStudent('s006', { retired: true });
    runs.push(await runNow(server, 'risk'));
    expect(runs[1]).toMatchObject({
      scored: 4,
      unchanged: 94,
      skipped: { filtered: 1, no_features: 1, retired: 1 },
      coverage: 98 / 99,
    });

    const { items, from, to } = await changes();
    expect([from, to]).toEqual(runs.map(({ run_id }) => run_id));
    expect(
      items.map(({ entity_id, change, difference, after }) => [entity_id, change, difference ?? after.error]),
    ).toEqual([
      ['newcomer', 'added', undefined],
      ['s001', 'changed', near(0.75)],
      ['s002', 'changed', near(0.01)],
      ['s003', 'removed', 'it no longer meets "where"'],
      ['s004', 'removed', 'none of its features has a value'],
      ['s005', 'changed', near(-0.1)],
      ['s006', 'removed', 'it is retired'],
    ]);
    expect(
      await server.all(ROUTES.listChanges, { params: { name: 'risk' }, query: { min_change: 0.2, limit: 2 } }),
    ).toEqual(items.filter(({ entity_id }) => !['s002', 's005'].includes(entity_id)));
    expect(await runNow(server, 'risk')).toMatchObject({ scored: 0, unchanged: 98 });
    expect(await runNow(server, 'risk', { all: true, entity_ids: ['s001', 's003'] })).toMatchObject({
      scored: 1,
      skipped: { filtered: 1 },
    });
    expect((await changes()).items).toEqual([]);
    await expect(runNow(server, 'risk', { entity_ids: ['nobody'] })).rejects.toThrow('There is no student "nobody"');
  });

  test("keeps each entity's history, and all that stood at a past time", async () => {
    const history = await server.all(ROUTES.listPredictions, {
      query: { model_id: 'risk', entity_id: 's001', limit: 1 },
    });
    expect(history.map(({ prediction }) => prediction)).toEqual([near(0.9), near(0.9), near(0.15)]);
    const first = await server.all(ROUTES.listPredictions, { query: { model_id: 'risk', run_id: runs[0].run_id } });
    expect(first).toHaveLength(100);
    expect(await standing(server, 'risk', { at: runs[0].due_at })).toEqual(first);
    expect(await standing(server, 'risk', { run_id: runs[1].run_id })).toHaveLength(98);
    expect(await standing(server, 'risk', { at: '2020-01-01' })).toEqual([]);
    expect((await server.command('predictions', 'risk', '--limit', '1')).stdout).toMatch(
      /s009 +1 +0.95 +HIGH +Courses failed = 9.5 \(\+0.75\)/,
    );
    expect((await server.command('models', 'changes', 'risk', runs[0].run_id)).stdout).toMatch(
      /s001 +changed +0.15 LOW +0.9 HIGH +\+0.75/,
    );
  });

  test('passes the canary before a release, which then scores all', async () => {
    const scaled = (weight: number) => ({ ...RISK, model: linearModel([weight, -0.001]) });
    await expect(release(server, 'risk', scaled(0.05))).rejects.toThrow(/canary blocked on 98 rows.*flagged_change/);
    await expect(release(server, 'risk', scaled(0.2))).rejects.toThrow(/version 3 failed.*not in \[0, 1\]/);
    expect((await release(server, 'risk', scaled(0.1001))).canary).toMatchObject({ verdict: 'passed' });
    expect(await runNow(server, 'risk')).toMatchObject({ model_version: 4, scored: 98, unchanged: 0 });
  });

  test('publishes nothing of a run with an output out of range', async () => {
    const before = await standing(server, 'risk');
    await upload(server, 'profile', [
      { student_id: 's000', 'Courses failed': 1, status: 'in' },
      { student_id: 's099', 'Courses failed': 50, status: 'in' },
    ]);
    expect(await runNow(server, 'risk')).toMatchObject({
      status: 'failed',
      scored: 0,
      error: expect.stringContaining('not in [0, 1]'),
    });
    expect(await standing(server, 'risk')).toEqual(before);
    await upload(server, 'profile', students(100).slice(99));
    expect(await runNow(server, 'risk')).toMatchObject({ status: 'succeeded', scored: 1 });
  });

  test('shares its entities among the arms of an experiment, as invocations do', async () => {
    const params = { name: 'risk' };
    await server.client.call(ROUTES.startExperiment, {
      params,
      body: { arms: [{ version: 4 }, { version: 2 }], metric: 'error', min_samples: 30 },
    });
    expect(await runNow(server, 'risk')).toMatchObject({ scored: 98, experiment_id: 1 });
    expect(await runNow(server, 'risk')).toMatchObject({ scored: 0 });
    const all = await standing(server, 'risk');
    const { details } = await server.client.call(ROUTES.invoke, {
      params,
      body: { dataframe_records: all.map(({ entity_id }) => ({ student_id: entity_id })) },
    });
    expect(all.map(({ model_version }) => model_version)).toEqual(details.map(({ model_version }) => model_version));
    const outcomes = all.map(({ prediction_id, prediction, model_version }) => ({
      prediction_id,
      outcome: prediction * (model_version === 2 ? 2 : 1),
    }));
    expect(await server.client.call(ROUTES.reportOutcomes, { params, body: { outcomes } })).toEqual({
      accepted: 98,
      rejected: [],
    });
    expect(await server.client.call(ROUTES.stopExperiment, { params: { ...params, id: 1 } })).toMatchObject({
      winner: 4,
    });
    await runNow(server, 'risk');
    expect(new Set((await standing(server, 'risk')).map(({ model_version }) => model_version))).toEqual(new Set([4]));
  });
});

describe('a forecast', () => {
  const base = {
    task: 'regression',
    inputs: { X: ['fee', 'faculties.size'] },
    lookups: [{ from: 'faculties', key: 'faculty' }],
  };

  test('takes its interval from held-out residuals, and inputs through an attribute', async () => {
    await upload(server, 'faculties', [{ code: 'law', size: 7 }]);
    await setStudent('s010', { faculty: 'law' });
    const residuals = Array.from({ length: 19 }, (_, at) => 10 - at * 10);
    await release(server, 'spend', {
      model: linearModel([1, 2]),
      manifest: { ...base, horizon: '3 months', interval: { level: 0.8, residuals, floor: 0 } },
    });
    expect(await runNow(server, 'spend')).toMatchObject({ scored: 1, skipped: { no_features: 99 } });
    const [one] = await standing(server, 'spend');
    expect(one).toMatchObject({ prediction: 114, lower: 0, upper: 114, level: 0.8, horizon: '3 months' });
    expect(Math.round((Date.parse(one.horizon_end) - Date.parse(one.time)) / 30.3 / 86_400_000)).toBe(3);
  });

  test('takes its interval from the model, also where the ends cross', async () => {
    const three = model(
      node('y = MatMul(X, W)'),
      constant('W', [2, 3], [1, 1.5, 0.9, 0, 0, 0]),
      input('X', 2),
      output('y'),
    );
    const manifest = {
      ...base,
      output: { column: 0, score: 'value * 2' },
      interval: { level: 0.9, lower: { column: 1 }, upper: { column: 2 } },
    };
    await expect(
      publish(server, 'spend', {
        model: three,
        manifest: { ...manifest, interval: { ...manifest.interval, upper: { column: 3 } } },
      }),
    ).rejects.toThrow('choose one value a row');
    await force('spend', { model: three, manifest });
    await runNow(server, 'spend');
    expect(await standing(server, 'spend')).toMatchObject([{ prediction: 200, lower: 180, upper: 300, level: 0.9 }]);
  });

  test('skips the entities that the model fails on, but fails if that is all of them', async () => {
    const picking = (index: string) => ({
      model: pickingModel(),
      manifest: { task: 'regression', inputs: { X: ['index'] }, derive: { index } },
    });
    await force('spend', picking('failed'));
    const run = await runNow(server, 'spend');
    expect(run).toMatchObject({ status: 'succeeded', scored: 30, skipped: { model_error: 69 } });
    await expect(release(server, 'spend', picking('failed + 1'))).rejects.toThrow(/coverage is 0.667/);
    await force('spend', picking('failed + 5'));
    expect(await runNow(server, 'spend')).toMatchObject({
      status: 'failed',
      attempts: 3,
      error: expect.stringContaining('no prediction at all'),
    });
    expect(await standing(server, 'spend')).toHaveLength(30);
  });
});

describe('scoring a file', () => {
  const score = (text: string, ...flags: string[]) =>
    server.command('models', 'run', 'spend', writeScratchFile('rows.csv', text), ...flags);

  beforeAll(async () => {
    await upload(
      server,
      'marks',
      [1, 2, 3].map((month) => ({ student_id: idOf(1), marked_at: `2024-0${month}-15`, mark: month * 10 })),
    );
    await force('spend', { model: linearModel([1]), manifest: { task: 'regression', inputs: { X: ['marks.mark'] } } });
  });

  test("looks features up as of each row's time, and keeps every row", async () => {
    const out = writeScratchFile('out.csv', '');
    const { stdout, stderr } = await score(
      'Student ID;When;note\ns001;20/02/2024;=a\ns001;20/01/2024;b\ns001;14/01/2024;c\ns001;soon;d\n;20/03/2024;e\ns001;20/03/2024;f\n',
      '--out',
      out,
    );
    expect(stderr).toContain('Features are as of "When"');
    expect(stdout).toMatch(/scored 3 rows.*\n3 rows got no prediction/);
    expect(readCsv(out).map((row) => [row.note, row.prediction, row.missing])).toEqual([
      [`"'=a"`, 20, null],
      ['b', 10, null],
      ['c', null, 'marks.mark'],
      ['d', null, null],
      ['e', null, 'marks.mark'],
      ['f', 30, null],
    ]);
    expect(readFileSync(out, 'utf8')).toContain('""When"" is not a time');
  });

  test('takes what a row brings, and now where it has no time', async () => {
    const { stdout } = await score('who,marks.mark\ns001,NA\ns001,5\ns001,many\n', '--entity-column', 'who');
    expect(stdout.split('\n').map((line) => line.split(',')[2])).toEqual(['prediction', '30', '5', '', undefined]);
    expect((await score('student_id\ns001\ns001\n')).stdout).toMatch(/error\n(s001,30,.*\n){2}$/);
  });

  test.each([
    ['who,time\ns001,2024-03-01\n', [], 'lack the column "student_id"'],
    ['student_id,born,seen\ns001,2001-03-01,2024-03-01\n', [], 'Choose with --time'],
    ['student_id,time\ns001,2024-03-01\n', ['--time', 'tim'], 'Did you mean "time"'],
    ['student_id,time\nnobody,2024-03-01\n', [], 'No row got a prediction'],
  ])('refuses %j', async (text, flags, cause) => {
    expect(await score(text, ...flags)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  });
});
