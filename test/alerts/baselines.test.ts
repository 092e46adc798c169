// What an engineer can tell a baseline, in the project and while it runs.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { CHROMIUM, launchBrowser, openPage } from '../support/browser.ts';
import { portent, Server, scratchFolder } from '../support/portent.ts';
import { readCsv } from '../support/records.ts';

const MINUTE = 60_000;
const START_MS = Date.parse('2024-03-01T00:00:00Z');
const at = (minute: number) => new Date(START_MS + minute * MINUTE).toISOString();
const folder = scratchFolder();
const [project, failures, file] = ['portent.yaml', 'failures.csv', 'readings.csv'].map((name) => join(folder, name));
const sent: Record<string, unknown>[] = [];
let server: Server;

const within = (minute: number, from: number, to: number) => Number(minute >= from && minute < to);

/** How much hotter than normal each oven is. */
const OVENS: Record<string, (minute: number) => number> = {
  // A new setpoint from 140, and a fault from 230.
  moved: (minute) => 30 * within(minute, 140, 999) + 30 * within(minute, 230, 999),
  // A rebuild at 140 leaves it hotter.
  rebuilt: (minute) => 30 * within(minute, 140, 999),
  // The same fault while learning, which the log knows, and later.
  failed: (minute) => 30 * (within(minute, 20, 50) + within(minute, 200, 230)),
  // Hot only while off, and colder than normal, which is no fault.
  idle: (minute) => 30 * (within(minute, 20, 50) + within(minute, 140, 160)) - 30 * within(minute, 200, 230),
};

async function send(from: number, to: number): Promise<void> {
  const body = Array.from({ length: to - from }, (_, index) => from + index).flatMap((minute) =>
    Object.entries(OVENS).map(([id, extra]) => {
      const load = 50 + 10 * Math.sin(minute / 3);
      const isOff = id === 'idle' && extra(minute) > 0;
      return {
        id,
        at: at(minute),
        load,
        fan: isOff ? 0 : 1,
        heat: 2 * load + Math.sin(minute * minute) + extra(minute),
      };
    }),
  );
  sent.push(...body);
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'ovens' }, body });
  await server.drained();
}

/** The minutes that were flagged, or else scored, from `from` on. */
async function minutes(entity_id: string, from: number, anomaly_flag?: boolean): Promise<number[]> {
  const scores = await server.all(ROUTES.listScores, { query: { entity_id, anomaly_flag, from: at(from) } });
  return scores.map(({ window_start }) => (Date.parse(window_start) - START_MS) / MINUTE).sort((a, b) => a - b);
}

const alertsOf = (entity_id: string) => server.all(ROUTES.listAlerts, { query: { entity_id } });
const command = (...args: string[]) => portent([...args, '--url', server.url]);

beforeAll(async () => {
  writeFileSync(
    project,
    `version: 1
name: ovens
entities: { oven: {} }
streams: { ovens: { entity: oven, key: id, time: at, grace: 0s, fields: { heat: { unit: °C }, load: {}, fan: {} } } }
features: { minute: { stream: ovens, window: 1m, aggregate: { heat_mean: mean(heat), load_mean: mean(load), fan_max: max(fan) } } }
rules: { stopped: { stream: ovens, when: fan == 0 } }
models:
  usual:
    type: baseline
    features: minute
    schedule: "*/5 * * * *"
    learn: { from: "${at(0)}", to: "${at(120)}" }
    failure_horizon: 20m
    off: fan_max == 0
    context: [load]
    direction: { heat: up }
`,
  );
  writeFileSync(failures, `entity_id,time,end\nfailed,${at(40)},${at(50)}\n`);
  server = await Server.up(['--project', project, '--data-dir', join(folder, 'data')]);
  expect(await command('failures', 'add', failures)).toMatchObject({ status: 0 });
  await send(0, 171);
});
afterAll(() => server?.process.stop());

test('an alert names the sensor, its direction, and what its context predicts', async () => {
  const [{ title, description }] = await alertsOf('moved');
  expect(title).toBe('Unusual rise in heat on oven moved');
  expect(description).toMatch(/heat averages 1\d\d(\.\d)? °C, against [\d.]+ °C predicted from load\./);
  expect([(await minutes('moved', 0))[0], (await minutes('moved', 0, true))[0]]).toEqual([124, 144]);
});

test('a backtest gives the same scores', async () => {
  writeFileSync(file, [Object.keys(sent[0]), ...sent.map(Object.values)].join('\n'));
  const flags = ['--project', project, '--failures', failures, '--horizon', '1h', '--out', join(folder, 'out')];
  expect(await portent(['backtest', file, ...flags])).toMatchObject({ status: 0 });
  const lineOf = ({ entity_id, window_end, anomaly_score }) => `${entity_id} ${window_end} ${anomaly_score}`;
  const live = (await server.all(ROUTES.listScores)).map(lineOf);
  expect(live.length).toBeGreaterThan(30);
  expect(readCsv(join(folder, 'out/scores.csv')).map(lineOf)).toEqual(expect.arrayContaining(live));
});

test('accepting and relearning make a change normal, are audited, and leave the next fault to be found', async () => {
  const [{ alert_id }] = await alertsOf('moved');
  expect(await command('alerts', 'accept', alert_id, '--note', 'New recipe.')).toMatchObject({ status: 0 });
  expect(await alertsOf('moved')).toMatchObject([
    { status: 'RESOLVED', verdict: null, note: 'Accepted as normal. New recipe.' },
  ]);
  const relearn = await command('entities', 'relearn', 'oven', 'rebuilt', '--from', at(140));
  expect(relearn.stdout).toContain('usual learns oven rebuilt again from 2024-03-01 02:20:00 UTC');

  await send(171, 241);
  expect((await minutes('moved', 170, true))[0]).toBe(234);
  expect(await alertsOf('moved')).toMatchObject([{ status: 'OPEN' }]);
  // Its dates are past, so it learns for the default period.
  expect(await minutes('rebuilt', 170)).toEqual([]);
  const baselines = (id: string) => server.all(ROUTES.listBaselines, { params: { entity: 'oven', id } });
  expect(await baselines('rebuilt')).toEqual([{ model_id: 'usual', view: 'minute', is_learning: true, expected: [] }]);
  expect(await baselines('moved')).toMatchObject([
    { is_learning: false, expected: [{ feature: 'fan_max', usual: 1 }] },
  ]);

  const audited = (await server.all(ROUTES.listAudit)).map(({ path, status }) => `${path} ${status}`);
  expect(audited).toEqual(
    expect.arrayContaining([`/api/v1/alerts/${alert_id}/accept 200`, '/api/v1/entities/oven/rebuilt/relearn 200']),
  );
});

test('a known failure is not learned as normal', async () => {
  expect((await minutes('failed', 0, true)).slice(0, 6)).toEqual([204, 209, 214, 219, 224, 229]);
});

test('nothing is scored while off, and the harmless direction is not flagged', async () => {
  expect((await minutes('idle', 135)).slice(0, 2)).toEqual([139, 164]);
  expect(await minutes('idle', 0, true)).toEqual([]);
  const runs = await server.all(ROUTES.listRuns, { params: { name: 'usual' } });
  expect(runs.find(({ due_at }) => due_at === at(150))).toMatchObject({ skipped: { off: 1 }, coverage: 1 });
});

test("a rule's alert cannot be accepted, nor an unknown oven relearned", async () => {
  const [{ alert_id: id }] = await alertsOf('idle');
  await expect(server.client.call(ROUTES.acceptAlert, { params: { id } })).rejects.toThrow('only a baseline');
  expect((await command('entities', 'relearn', 'oven', 'nobody')).stderr).toContain('There is no oven "nobody"');
});

test.skipIf(!CHROMIUM)('the console draws the expected band, accepts an alert and relearns an oven', async () => {
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const { page, problems } = await openPage(browser, server.url, {});
  const press = async (button: string, confirmation: string, toast: string) => {
    await page.getByRole('button', { name: button, exact: true }).click();
    await page.getByRole('dialog').getByRole('button', { name: confirmation, exact: true }).click();
    await page.getByText(toast).waitFor();
  };
  const [{ alert_id }] = await alertsOf('failed');
  await page.goto(`/alerts/${alert_id}`);
  await press('Accept as normal', 'Accept', 'Accepted as normal: 1 alert.');
  await page.goto('/entities/oven/failed/features?feature=fan_max');
  await page.getByText('Expected now').waitFor();
  await press('Relearn', 'Relearn', 'failed is being learned again.');
  await send(241, 251);
  await page.reload();
  await page.getByText('Baseline is learning').waitFor();
  expect([await minutes('failed', 241), problems]).toEqual([[], []]);
});
