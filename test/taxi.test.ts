import { readFileSync } from 'node:fs';
import { ROUTES } from '@portent/contracts';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deployEmbedded } from './support/deployments.ts';
import { expectSameRows, flatten, readCsv } from './support/tables.ts';
import { hasTestData, testData } from './support/test-data.ts';

const trips = testData('datasets/taxi/sample.csv');
const STREAMS = {
  pickups: {
    view: 'pickup_1h',
    closing: { pickup_zip: 'closing', tpep_pickup_datetime: '2016-04-01', fare_amount: 1 },
  },
  dropoffs: {
    view: 'dropoff_30m',
    closing: { dropoff_zip: 'closing', tpep_dropoff_datetime: '2016-04-01', trip_distance: 1 },
  },
};

describe.skipIf(!hasTestData)('real taxi trips give the expected sliding and tumbling windows', () => {
  async function expectWindows(send) {
    const deployment = await deployEmbedded(testData('cases/taxi/portent.yaml'));
    onTestFinished(() => deployment.stop());
    const { server } = deployment;
    await send(server);
    for (const [stream, { closing }] of Object.entries(STREAMS))
      await server.client.call(ROUTES.sendReadings, { params: { stream }, body: closing });
    const { readings } = await server.drained();
    for (const { view } of Object.values(STREAMS)) {
      const rows = await server.all(ROUTES.listFeatureRows, { params: { view } });
      expectSameRows(rows.map(flatten), readCsv(testData(`cases/taxi/expected-${view}.csv.gz`)), 1e-9);
    }
    return readings;
  }

  test('when `send` puts them in order', async () => {
    expect(await expectWindows((server) => server.command('send', trips))).toMatchObject({ accepted: 20_002, late: 0 });
  });

  test('when they are uploaded as they are, so that nearly all are late', async () => {
    const [header, ...lines] = readFileSync(trips, 'utf8').trim().split('\n');
    const readings = await expectWindows(async ({ client }) => {
      for (const stream of Object.keys(STREAMS)) {
        for (let from = 0; from < lines.length; from += 2500) {
          const body = [header, ...lines.slice(from, from + 2500)].join('\n');
          await client.call(ROUTES.sendReadings, { params: { stream }, body, contentType: 'text/csv' });
        }
      }
    });
    expect(readings.late).toBeGreaterThan(19_000);
  });
});
