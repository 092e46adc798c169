import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { expect, onTestFinished, test } from 'vitest';
import { deployEmbedded } from './support/deployments.ts';
import { portent, ROOT, scratchFolder } from './support/portent.ts';
import { PYTHON, python } from './support/python.ts';
import { readCsv } from './support/tables.ts';

const EXTRUSION = join(ROOT, 'examples/extrusion');

function train(example: string, ...args: string[]) {
  return python([join(ROOT, 'examples', example, 'train/train.py'), ...args]);
}

async function start(project: string) {
  const deployment = await deployEmbedded(project);
  onTestFinished(() => deployment.stop());
  return deployment.server;
}

test('the extrusion demo shows stops and a thin cable, and its sensor beats the last lab result', async () => {
  const { status, stdout } = await portent(['demo', 'extrusion', '--once', '--port', '0']);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^true .* 1h52m +672\nfalse .* 8m +48$/m);
  expect(stdout).toMatch(/diameter_mean +3\.\d+/);
  expect(stdout.match(/Diameter out of tolerance.*/g)).toEqual(['Diameter out of tolerance on line line-2']);
  const [sensor, naive] = ['The model', 'The label before'].map((row) =>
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
