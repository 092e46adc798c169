import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { expect, onTestFinished, test } from 'vitest';
import { deployEmbedded, IS_LONG } from '../support/deployments.ts';
import { NODE_24 } from '../support/node-24.ts';
import { portent, ROOT, scratchFolder } from '../support/portent.ts';
import { PYTHON, python } from '../support/python.ts';
import { readCsv } from '../support/tables.ts';

const EXTRUSION = join(ROOT, 'examples/extrusion');
const CAMPUS = join(ROOT, 'examples/campus');

function train(example: string, ...args: string[]) {
  return python([join(ROOT, 'examples', example, 'train/train.py'), ...args]);
}

async function start(project: string) {
  const deployment = await deployEmbedded(project);
  onTestFinished(() => deployment.stop());
  return deployment.server;
}

test('the extrusion demo shows stops and a thin cable, and its sensor beats the last lab result', async () => {
  // This is also the smoke test of the demo and of inference on the image's version of Node.
  const { status, stdout } = await portent(['demo', 'extrusion', '--once', '--port', '0'], { TEST_NODE: NODE_24 });
  expect(status).toBe(0);
  expect(stdout).toMatch(/^true .* 1h52m +672\nfalse .* 8m +48$/m);
  expect(stdout).toMatch(/diameter_mean +3\.\d+/);
  expect(stdout.match(/Diameter out of tolerance.*/g)).toEqual(['Diameter out of tolerance on line-2']);
  const [sensor, naive] = ['The stored values', 'The label before'].map((row) =>
    Number(new RegExp(`^${row} +5\\d +([\\d.]+) mm`, 'm').exec(stdout)?.[1]),
  );
  expect(sensor).toBeLessThan(naive / 5);
});

test("the extrusion example's rule tests pass", async () => {
  const { status, stdout } = await portent(['test', '--project', join(EXTRUSION, 'portent.yaml')]);
  expect([status, stdout]).toEqual([0, expect.stringContaining('4 passed, 0 failed')]);
});

test('simulated lab results lie beside the readings, and end with the last that was reported', async () => {
  const folder = scratchFolder();
  const span = ['--start', '2024-01-01', '--duration', '1h'];
  expect((await portent(['simulate', 'extrusion', ...span, '--out', join(folder, 'a.csv')])).status).toBe(0);
  expect(readCsv(join(folder, 'a.csv'))).toHaveLength(720);
  expect(readCsv(join(folder, 'a-lab.csv'))).toMatchObject(
    ['line-1', 'line-2'].map((line_id) => ({
      line_id,
      sampled_at: '2024-01-01T00:07:30.000Z',
      reported_at: '2024-01-01T00:47:30.000Z',
    })),
  );
});

test('the taxi demo finds online what its training set has, and predicts a fare, also for an unknown zone', async () => {
  const { status, stdout } = await portent(['demo', 'taxi', '--once', '--port', '0']);
  expect(status).toBe(0);
  const [, offline, online] =
    /^\S+Z +\S+ +\d+ +\d+ +([\d.]+) .*\n\nOnline[\s\S]*mean_fare +([\d.]+)/m.exec(stdout) ?? [];
  expect(Number(online)).toBeCloseTo(Number(offline), 3);
  const [paid, known, unknown] = [
    /That trip cost ([\d.]+) USD/,
    /DEFAULTED\n100\d\d +([\d.]+)/,
    /^99999 +([\d.]+) +pickup_1h.mean_fare, pickup_1h.trips/m,
  ].map((pattern) => Number(pattern.exec(stdout)?.[1]));
  // Which trip is last depends on the hour, so this is wide enough for any.
  for (const fare of [known, unknown]) expect(Math.abs(fare - paid)).toBeLessThan(2 + 0.25 * paid);
});

test('the campus demo scores everyone one night and only some the next, forecasts, and raises both alerts', async () => {
  const { status, stdout } = await portent(['demo', 'campus', '--once', '--port', '0']);
  expect(status).toBe(0);
  const summaries = [...stdout.matchAll(/^Predictions of \S+ 02:00 UTC\n((?:.+\n){4})/gm)];
  expect(summaries.map(([, lines]) => lines.match(/^\w+: \d+ scored, \d+ unchanged/gm))).toEqual([
    [
      'dropout: 42 scored, 258 unchanged',
      'spend_3m: 23 scored, 1 unchanged',
      'spend_6m: 23 scored, 1 unchanged',
      'publications: 0 scored, 24 unchanged',
    ],
    [
      'dropout: 300 scored, 0 unchanged',
      'spend_3m: 24 scored, 0 unchanged',
      'spend_6m: 24 scored, 0 unchanged',
      'publications: 24 scored, 0 unchanged',
    ],
  ]);
  expect(stdout).toMatch(/FACTORS\n.* s2122 +1 +0\.8\d+ +HIGH +work_4w.mean_mark = 27 \(\+0\.\d+\)/);
  expect(stdout).toMatch(/^s1189 +removed .*\ns2189 +added .*\ns2273 +changed +\S+ MEDIUM +\S+ HIGH/m);

  const [threeMonths, sixMonths] = ['spend_3m', 'spend_6m', 'publications'].map((model) => {
    const firstRow = new RegExp(`predictions ${model} .*\\n.*\\n.* ([\\d.]+) +([\\d.]+) to ([\\d.]+) \\(80%\\)`);
    const [, prediction, lower, upper] = (firstRow.exec(stdout) ?? []).map(Number);
    expect(lower).toBeLessThan(prediction);
    expect(upper).toBeGreaterThan(prediction);
    return prediction;
  });
  expect(sixMonths / threeMonths).toBeCloseTo(2, 0);
  expect(stdout).toMatch(/dropout_now --entity s1197 --limit 5\n.*\n.* s1197 +1 +0\.\d+ +HIGH/);
  expect(stdout.match(/(Student at risk|Unusual payment) on .*/g)?.sort()).toEqual([
    'Student at risk on student s1197',
    'Unusual payment on account chemistry-supplies',
  ]);
});

test("the campus example's rule tests pass", async () => {
  const { status, stdout } = await portent(['test', '--project', join(CAMPUS, 'portent.yaml')]);
  expect([status, stdout]).toEqual([0, expect.stringContaining('6 passed, 0 failed')]);
});

test('the simulated campus fills a folder, and another start only shifts its times', async () => {
  const payments = async (start: string) => {
    const out = join(scratchFolder(), 'campus');
    expect((await portent(['simulate', 'campus', '--start', start, '--duration', '7d', '--out', out])).status).toBe(0);
    expect(readCsv(join(out, 'coursework.csv'))).toHaveLength(300);
    const rows = readCsv(join(out, 'payments.csv'));
    return rows.map(({ time, ...row }) => ({ ...row, afterMs: Date.parse(time) - Date.parse(start) }));
  };
  const [winter, summer] = [await payments('2024-01-01'), await payments('2025-07-19')];
  expect(winter.length).toBeGreaterThan(50);
  expect(summer).toEqual(winter);
  const { status, stderr } = await portent(['simulate', 'campus', '--out', join(scratchFolder(), 'campus.csv')]);
  expect([status, stderr]).toEqual([2, expect.stringContaining('Name a folder')]);
});

test.skipIf(!PYTHON)("the taxi example's script releases a version in place of the committed one", async () => {
  const server = await start(join(ROOT, 'examples/taxi/portent.yaml'));
  const trips = join(scratchFolder(), 'trips.csv');
  await portent(['simulate', 'taxi', '--start', '2024-01-01', '--duration', '2d', '--out', trips]);
  await server.command('send', '--history', trips);
  await train('taxi', trips, '--url', server.url);

  const dataframe_records = readCsv(trips).slice(-200);
  const answer = await server.client.call(ROUTES.invoke, { params: { name: 'fare' }, body: { dataframe_records } });
  expect(answer.details[0].model_version).toBe(2);
  const errors = dataframe_records.map(({ fare_amount }, row) =>
    Math.abs(Number(answer.predictions[row]) - fare_amount),
  );
  expect(errors.reduce((sum, error) => sum + error) / errors.length).toBeLessThan(1.5);
});

test.skipIf(!PYTHON)("the extrusion example's script builds the windows that its project does", async () => {
  const folder = scratchFolder();
  const [model, readings] = [join(folder, 'models/diameter.onnx'), join(folder, 'lines.csv')];
  cpSync(EXTRUSION, folder, { recursive: true });
  rmSync(model);
  await train('extrusion', '--out', model);

  const server = await start(join(folder, 'portent.yaml'));
  await portent(['simulate', 'extrusion', '--start', '2024-01-01', '--duration', '6h', '--out', readings]);
  await server.command('send', '--history', readings);
  await server.command('upload', 'lab', join(folder, 'lines-lab.csv'));
  const { items } = await server.client.call(ROUTES.listSensorErrors, { params: { name: 'diameter' } });
  expect(items[0].unmatched).toBe(0);
  expect(items[0].model?.mean_absolute_error).toBeLessThan(0.007);
});

test.skipIf(!PYTHON || !IS_LONG)("the campus example's script writes five models that Portent accepts", async () => {
  const server = await start(join(CAMPUS, 'portent.yaml'));
  const [data, models] = [scratchFolder(), scratchFolder()];
  await portent(['simulate', 'campus', '--seed', '7', '--start', '2024-01-01', '--duration', '500d', '--out', data]);
  for (const table of ['records', 'budgets', 'research'])
    await server.command('upload', table, join(data, `${table}.csv`));
  await server.command('send', '--history', join(data, 'coursework.csv'), join(data, 'payments.csv'));
  await train('campus', data, '--save', models, '--url', server.url);

  const manifestOf = (name: string) => join(models, name, 'manifest.json');
  for (const name of ['dropout', 'dropout_now', 'spend_3m', 'spend_6m', 'publications'])
    await server.command('models', 'push', name, manifestOf(name));
  expect(JSON.parse(readFileSync(manifestOf('dropout'), 'utf8')).metrics.auc).toBeGreaterThan(0.7);
});
