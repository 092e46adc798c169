import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DEPLOYMENTS_IF_LONG, deployEmbedded } from '../support/deployments.ts';
import { writeScratchFile } from '../support/plant.ts';
import { portent, type Server, scratchFolder } from '../support/portent.ts';
import { expectSameRows, flatten, readCsv } from '../support/tables.ts';
import { hasTestData, testData } from '../support/test-data.ts';

const trips = testData('datasets/taxi/sample.csv');
const project = testData('cases/taxi/portent.yaml');
const VIEWS = ['pickup_1h', 'dropoff_30m'];
const LOOKUPS = [
  '--time',
  'tpep_pickup_datetime',
  '--lookup',
  'pickup_1h=pickup_zip',
  '--lookup',
  'dropoff_30m=dropoff_zip',
];

const expectedRows = (view: string) => readCsv(testData(`cases/taxi/expected-${view}.csv.gz`));

async function expectViews(server: Server) {
  for (const view of VIEWS) {
    const rows = await server.all(ROUTES.listFeatureRows, { params: { view } });
    expectSameRows(rows.filter((row) => row.entity_id !== 'closing').map(flatten), expectedRows(view), 1e-9);
  }
}

function expectTrainingSet(path: string) {
  const numbered = (rows) => rows.map((row, index) => ({ ...row, window_end: index }));
  const [actual, expected] = [readCsv(path), readCsv(testData('cases/taxi/expected-training-set.csv.gz'))];
  expect(Object.keys(actual[0])).toEqual(Object.keys(expected[0]));
  expectSameRows(numbered(actual), numbered(expected), 1e-9);
}

async function start(deploy = deployEmbedded): Promise<Server> {
  const deployment = await deploy(project);
  onTestFinished(() => deployment.stop());
  return deployment.server;
}

/** The clock would get there by itself, but only at the wall clock's rate. */
async function closeWindows(server: Server) {
  const time = '2016-03-02';
  const body = {
    pickup_zip: 'closing',
    dropoff_zip: 'closing',
    tpep_pickup_datetime: time,
    tpep_dropoff_datetime: time,
  };
  for (const stream of ['pickups', 'dropoffs'])
    await server.client.call(ROUTES.sendReadings, {
      params: { stream },
      body: { ...body, fare_amount: 1, trip_distance: 1 },
    });
  return (await server.drained()).readings;
}

// Every test runs with TZ far from UTC, which the database that it starts also takes for its own zone.
describe.skipIf(!hasTestData)('real taxi trips give the expected views and training set', () => {
  test.each(['sample.csv', 'sample.parquet'])('by a backtest of %s', async (file) => {
    const out = scratchFolder();
    const { status } = await portent(
      ['backtest', testData('datasets/taxi', file), '--project', project, '--out', out, '--rows', trips, ...LOOKUPS],
      {
        TZ: 'America/Los_Angeles',
      },
    );
    expect(status).toBe(0);
    for (const view of VIEWS) expectSameRows(readCsv(join(out, `features/${view}.csv`)), expectedRows(view), 1e-9);
    expectTrainingSet(join(out, 'training-set.csv'));
  });

  for (const { name, deploy, isAvailable } of DEPLOYMENTS_IF_LONG) {
    test.skipIf(!isAvailable)(`as history ${name}, and the same when it is sent again`, async () => {
      const server = await start(deploy);
      const out = join(scratchFolder(), 'set.csv');
      for (const file of [trips, testData('datasets/taxi/sample.parquet')]) {
        expect((await server.command('send', '--history', file)).status).toBe(0);
        await expectViews(server);
      }
      expect((await server.command('training-set', trips, ...LOOKUPS, '--out', out)).status).toBe(0);
      expectTrainingSet(out);
      expect(await server.drained()).toMatchObject({
        readings: { accepted: 40_000, duplicates: 20_000, late: 0 },
        streams: [{ clock: null }, { clock: null }],
      });
      expect((await server.command('doctor')).status).toBe(0);
    });
  }

  test('live, when the whole file is sent twice', async () => {
    const server = await start();
    await server.command('send', trips);
    await server.command('send', trips);
    expect(await closeWindows(server)).toMatchObject({ duplicates: 20_000, late: 0 });
    await expectViews(server);
    const out = join(scratchFolder(), 'set.csv');
    await server.command('training-set', trips, ...LOOKUPS, '--out', out);
    expectTrainingSet(out);
  });

  test('live, when half of it comes after its windows have closed, and in no order', async () => {
    const [header, ...lines] = readFileSync(trips, 'utf8').trim().split('\n');
    const half = (side: number) => [header, ...lines.filter((_, index) => index % 2 === side)].join('\n');
    const server = await start();
    await server.command('send', writeScratchFile('half.csv', half(0)));
    await closeWindows(server);
    for (const stream of ['pickups', 'dropoffs'])
      await server.client.call(ROUTES.sendReadings, { params: { stream }, body: half(1), contentType: 'text/csv' });
    expect((await server.drained()).readings.late).toBe(10_000);
    await expectViews(server);
  });
});
