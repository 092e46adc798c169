import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEPLOYMENTS_IF_LONG } from '../support/deployments.ts';
import { COLD_CHAIN, eventually, portent, scratchFolder } from '../support/portent.ts';
import { expectSameRows, flatten, readCsv, readJsonLines } from '../support/tables.ts';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const START = Date.parse('2024-05-01T00:00:00Z');
const VIEWS = ['device_15m', 'device_1h', 'device_1d'];

// Two healthy days, then a day with faults.
const fleet = new Fleet({ devices: 12, seed: 5, startMs: START });
for (const [device, kind, hour, minutes] of [
  [1, 'compressor_overload', 52, 5],
  [1, 'compressor_overload', 53.5, 130],
  [2, 'compressor_vibration_spike', 55.2, 200],
  [3, 'pressure_loss', 60.4, 10],
  [4, 'cooling_loss', 62.1, 20],
  [5, 'refrigerant_leak', 51, undefined],
  [6, 'intermittent_dropout', 57, 180],
]) {
  fleet.inject({
    entityId: fleet.devices[device].entity_id,
    kind,
    atMs: START + hour * HOUR,
    durationMs: minutes && minutes * MINUTE,
  });
}
const readings = Array.from({ length: 72 * 60 + 1 }, () => fleet.next()).flat();
const END = new Date(START + 72 * HOUR).toISOString();
const untilEnd = (rows) => rows.filter((row) => row.window_end <= END);

const out = scratchFolder();
beforeAll(async () => {
  writeFileSync(join(out, 'readings.ndjson'), readings.map((reading) => JSON.stringify(reading)).join('\n'));
  writeFileSync(join(out, 'devices.json'), JSON.stringify(fleet.devices));
  const args = [
    join(out, 'readings.ndjson'),
    '--project',
    COLD_CHAIN,
    '--attributes',
    join(out, 'devices.json'),
    '--out',
    out,
  ];
  expect(await portent(['backtest', ...args])).toMatchObject({ status: 0 });
});

for (const { name, deploy, isAvailable, isKafka } of DEPLOYMENTS_IF_LONG) {
  describe.skipIf(!isAvailable)(
    `three simulated days ${name}, with crashes and repeated requests, give what the backtest gives`,
    () => {
      let deployment;
      let repeats = 0;

      beforeAll(async () => {
        deployment = await deploy(COLD_CHAIN, ['ingest', 'feature']);
        await deployment.server.client.call(ROUTES.uploadEntities, {
          params: { entity: 'device' },
          body: fleet.devices,
        });
        const send = (body) =>
          eventually('a request to be accepted', () =>
            deployment.server.client
              .call(ROUTES.sendReadings, { params: { stream: 'telemetry' }, body })
              .catch(() => false),
          );
        const crashes = new Map(
          isKafka
            ? [
                [12, ['feature']],
                [26, ['ingest', 'streaming-rules']],
                [29, ['batch-scoring', 'alerting']],
              ]
            : [
                [12, ['feature']],
                [26, ['ingest']],
                [29, ['alerting']],
              ],
        );
        for (let request = 0; request * 1500 < readings.length; request++) {
          const body = readings.slice(request * 1500, (request + 1) * 1500);
          await send(body);
          if (!crashes.has(request)) continue;
          // While a service is away the other replica keeps the stream from going quiet, as a live fleet would.
          const keepAwake = setInterval(() => isKafka && send([]), 1000);
          await Promise.all(crashes.get(request).map((service) => deployment.crash(service)));
          clearInterval(keepAwake);
          repeats += (await send(body)).accepted;
        }
        await deployment.server.drained();
      }, 300_000);
      afterAll(() => deployment?.stop());

      test('the same counts', async () => {
        const rejected = readJsonLines(join(out, 'rejected.jsonl')).length;
        expect(rejected).toBeGreaterThan(20);
        const status = await deployment.server.drained();
        expect(status.readings.accepted - status.readings.duplicates).toBe(readings.length - rejected);
        expect(status).toMatchObject({ dead_letters: 0, readings: { duplicates: repeats, late: 0, unjudged: 0 } });
      });

      test.each(VIEWS)('the same rows of %s', async (view) => {
        const rows = await deployment.server.all(ROUTES.listFeatureRows, { params: { view } });
        expectSameRows(untilEnd(rows).map(flatten), untilEnd(readCsv(join(out, `features/${view}.csv`))), 0);
      });

      test('the same scores', async () => {
        // The backtest lets the clock run on to the daily runs after the last reading.
        const wasDue = (score) =>
          score.window_end < END || ['isolation_forest', 'statistical_baseline'].includes(score.model_id);
        const expected = untilEnd(readCsv(join(out, 'scores.csv')))
          .filter(wasDue)
          .map(({ contributor_scores: _shares, ...score }) => score);
        expect(
          new Set(expected.filter((score) => score.anomaly_flag).map((score) => score.model_id)).size,
        ).toBeGreaterThan(1);
        const scores = await deployment.server.all(ROUTES.listScores);
        const quoted = (names) => (names.length > 1 ? `"${names.join(';')}"` : (names[0] ?? null));
        expectSameRows(
          scores.map((score) => ({ ...score, top_contributors: quoted(score.top_contributors) })),
          expected,
          0,
        );
      });

      test('the same alerts', async () => {
        const gist = (alerts) =>
          alerts
            .map(
              ({
                alert_id,
                entity_id,
                rule,
                severity,
                status,
                occurrences,
                first_detected_at,
                last_detected_at,
                labels,
              }) => {
                return {
                  alert_id,
                  entity_id,
                  rule,
                  severity,
                  status,
                  occurrences,
                  first_detected_at,
                  last_detected_at,
                  labels,
                };
              },
            )
            .sort((a, b) => a.alert_id.localeCompare(b.alert_id));
        const expected = readJsonLines(join(out, 'alerts.jsonl'));
        expect(new Set(expected.map(({ rule }) => rule))).toEqual(
          new Set([null, 'compressor_overload', 'vibration_spike', 'pressure_loss', 'cooling_loss', 'reading_gaps']),
        );
        // System alerts follow the wall clock, and a backtest has none.
        const alerts = (await deployment.server.all(ROUTES.listAlerts)).filter(({ source }) => source !== 'system');
        expect(gist(alerts)).toEqual(gist(expected));
      });
    },
  );
}
