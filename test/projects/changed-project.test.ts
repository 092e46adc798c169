import { readFileSync, writeFileSync } from 'node:fs';
import { ROUTES } from '@portent/contracts';
import { expect, onTestFinished, test } from 'vitest';
import { deployEmbedded } from '../support/deployments.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

test('after a restart with a changed project, open windows go on, repeats are known, and old rows do not mix with new', async () => {
  const path = writeSmallProject();
  const deployment = await deployEmbedded(path);
  onTestFinished(() => deployment.stop());
  const send = (...body) => deployment.server.client.call(ROUTES.sendReadings, { params: { stream: 'power' }, body });
  const rows = () => deployment.server.all(ROUTES.listFeatureRows, { params: { view: 'power_1m' } });
  const first = [
    { motor_id: 'm', at: at(0), volts: 100 },
    { motor_id: 'm', at: at(1), volts: 200, amps: 50 },
  ];
  await send(...first);
  await deployment.server.drained();
  expect(await rows()).toMatchObject([{ window_end: at(1) }]);

  const changed = readFileSync(path, 'utf8')
    .replace('      volts: {', '      heat: {}\n      volts: {')
    .replace('      amps: { unit: A }\n', '')
    .replace('      heat: {}', '      amps: { unit: A }\n      heat: {}')
    .replace('volts_mean: mean(volts)', 'heat: max(heat), volts_mean: sum(volts)');
  writeFileSync(path, changed);
  await deployment.crash('ingest');
  expect(await rows()).toEqual([]);

  await send(
    ...first.map((reading) => ({ ...reading, heat: 1 })),
    { motor_id: 'm', at: at(1, 20), volts: 300, amps: 60, heat: 7 },
    { motor_id: 'm', at: at(2), amps: 70 },
  );
  expect((await deployment.server.drained()).readings.duplicates).toBe(2);
  expect(await rows()).toMatchObject([
    { window_end: at(2), reading_count: 2, values: { heat: 7, volts_mean: 500, amps_max: 60 } },
  ]);
  expect(await deployment.server.all(ROUTES.listAlerts)).toMatchObject([{ rule: 'overload', occurrences: 1 }]);
});
