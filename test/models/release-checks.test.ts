// What a release checks for each kind of model, and what it then says.
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { deployEmbedded } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { moistureModel, ovenProject, powerAt, sendHeat, uploadLab } from '../support/ovens.ts';
import { eventually } from '../support/portent.ts';
import { at } from '../support/small-project.ts';
import { publish, release } from '../support/uploads.ts';

let [server, stop] = [];
const call = (route, name, request = {}) => server.client.call(route, { params: { name }, ...request });
const refusalOf = (releasing) =>
  releasing.then(
    () => expect.fail('It was released.'),
    (error) => error.details.canary,
  );
const resultsOf = ({ gates }) => Object.fromEntries(gates.map(({ gate, result }) => [gate, result]));

beforeAll(async () => {
  ({ server, stop } = await deployEmbedded(ovenProject()));
});
afterAll(() => stop?.());

test('a release that nothing could check says so', async () => {
  await release(server, 'moisture', moistureModel(1));
  await publish(server, 'moisture', moistureModel(3));
  expect((await server.command('models', 'promote', 'moisture', '2')).stderr).toContain('Not checked');
});

test('a soft sensor is tried on recent readings, and on lab values once there are any', async () => {
  const readings = Array.from({ length: 40 }, (_, minute) => [
    { id: 'a', at: at(minute), power: powerAt(minute), pressure: 5000 },
    { id: 'b', at: at(minute), power: 50 },
  ]);
  await sendHeat(server, readings.flat());
  expect(resultsOf(await refusalOf(release(server, 'moisture', moistureModel(Number.NaN))))).toMatchObject({
    missing_values: 'block',
  });
  expect((await release(server, 'moisture', moistureModel(3.01))).canary).toMatchObject({
    verdict: 'passed',
    rows: 78,
  });

  await uploadLab(server, 'a', [5, 10, 15, 20, 25, 30]);
  const worse = await refusalOf(release(server, 'moisture', moistureModel(5)));
  expect(worse.gates.at(-1)).toMatchObject({
    gate: 'error_rise',
    result: 'block',
    value: expect.closeTo(3 / 1.01 - 1, 3),
  });
  const { canary } = await release(server, 'moisture', moistureModel(2));
  expect(resultsOf(canary)).toEqual({ missing_values: 'pass', error_rise: 'pass' });
});

test("a soft sensor's error is that of the released version, beside that of the stored values", async () => {
  const [errors] = (await call(ROUTES.listSensorErrors, 'moisture')).items;
  const meanPower = [5, 10, 15, 20, 25, 30].reduce((sum, minute) => sum + powerAt(minute), 0) / 6;
  expect(errors).toMatchObject({
    released_version: 6,
    released: { count: 6, bias: 0 },
    model: { bias: expect.closeTo(meanPower) },
  });
  expect((await server.command('models', 'accuracy', 'moisture')).stdout).toMatch(/^Version 6 \(released\) +6 +0 /m);
});

test('a rollback that names its version cannot be repeated', async () => {
  const rollBack = () => call(ROUTES.rollBack, 'moisture', { body: { from_version: 6 } });
  const [first, second] = await Promise.allSettled([rollBack(), rollBack()]);
  expect([first, second].map(({ value, reason }) => value?.version ?? reason.kind).sort()).toEqual([4, 'conflict']);
  expect(await server.command('models', 'rollback', 'moisture', '--from-version', '6')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('nothing was rolled back. Its release is version 4.'),
  });
});

test('a model that serves requests is compared on them, and on the outcomes of an experiment', async () => {
  const rows = Array.from({ length: 400 }, (_, number) => ({ entity_id: `c${number}`, x: 1 + (number % 9) }));
  const invoke = () => call(ROUTES.invoke, 'price', { body: { dataframe_records: rows } });
  await release(server, 'price', { model: linearModel([1]) });
  await invoke();
  expect(resultsOf(await refusalOf(release(server, 'price', { model: linearModel([Number.NaN]) })))).toMatchObject({
    missing_values: 'block',
  });
  const { canary } = await release(server, 'price', { model: linearModel([2]) });
  expect(canary).toMatchObject({
    verdict: 'warned',
    summary: expect.stringContaining('prediction_difference is 4.975'),
  });

  await call(ROUTES.startExperiment, 'price', { body: { arms: [{ version: 3 }, { version: 1 }], metric: 'error' } });
  const outcomes = (await invoke()).details.map(({ prediction_id }, at) => ({
    prediction_id,
    outcome: 2 * rows[at].x,
  }));
  await call(ROUTES.reportOutcomes, 'price', { body: { outcomes } });
  const promoting = server.client.call(ROUTES.promote, {
    params: { name: 'price', version: 1 },
    body: { stage: 'release' },
  });
  expect(resultsOf(await refusalOf(promoting))).toMatchObject({ outcome_loss: 'block' });
});

test("a forecast's canary reports its values", async () => {
  const forecast = (weight) => ({
    model: linearModel([weight]),
    manifest: { task: 'regression', inputs: { X: ['heat_1m.power'] } },
  });
  await release(server, 'demand', forecast(100));
  const { version } = await publish(server, 'demand', forecast(110));
  const report = await server.client.call(ROUTES.tryCanary, { params: { name: 'demand', version }, body: {} });
  const [low, high] = report.distributions.range;
  expect([low >= 1000 && low <= 1600, high]).toEqual([true, 5500]);
  expect(report.gates[0]).toMatchObject({ gate: 'score_difference', value: expect.closeTo((low / 10 + 500) / 2) });
});

test('a run names the entities that it skipped', async () => {
  await server.client.call(ROUTES.putEntity, { params: { entity: 'oven', id: 'silent' }, body: {} });
  await release(server, 'odd', { model: linearModel([0.01]), manifest: { inputs: { X: ['power'] } } });
  expect(await call(ROUTES.runModel, 'odd', { body: {} })).toMatchObject({
    scored: 1,
    skipped_ids: { incomplete: ['b'], stale: ['silent'] },
  });
  expect((await call(ROUTES.runModel, 'demand', { body: {} })).skipped_ids).toEqual({ no_features: ['silent'] });
  expect((await server.command('models', 'runs', 'odd')).stdout).toContain('1 incomplete (b), 1 stale (silent)');
});

test("a model's count in the precision table is that of the alerts that it has flagged", async () => {
  for (const [name, weight] of Object.entries({ odd: 0.05, odder: 0.06 })) {
    const { version } = await publish(server, name, {
      model: linearModel([weight]),
      manifest: { inputs: { X: ['power'] }, threshold: 0.4 },
    });
    await server.client.call(ROUTES.promote, {
      params: { name, version },
      body: { stage: 'release', force: true, reason: 'To flag' },
    });
    await call(ROUTES.runModel, name, { body: {} });
  }
  const listed = (query) => server.all(ROUTES.listAlerts, { query: { source: 'model', ...query } });
  await eventually('both flags', async () => (await listed({ model_id: 'odder' })).length === 1);
  expect(await server.all(ROUTES.listPrecision)).toContainEqual(expect.objectContaining({ name: 'odd', alerts: 1 }));
  expect([await listed({ flagged_by: 'odd' }), await listed({ model_id: 'odd' })]).toMatchObject([
    [{ entity_id: 'a' }],
    [],
  ]);
});
