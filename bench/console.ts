// Fills `portent up` with a simulated fleet, half of it failing, and times each page of the console in Chromium: from
// entering its address, with nothing cached, until it shows what it is for and nothing on it is loading.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import { launchBrowser, openPage, settled } from '@portent/test/browser';
import { COLD_CHAIN, Server, scratchFolder } from '@portent/test/portent';
import { floorTo, HOUR_MS, MINUTE_MS } from '@portent/time';
import { MACHINE } from './machine.ts';

const { values: flags } = parseArgs({
  options: { devices: { type: 'string', default: '100000' }, runs: { type: 'string', default: '5' } },
});
const [devices, runs] = [flags.devices, flags.runs].map(Number);
assert(devices >= 100 && runs >= 1, 'Expected --devices 100 and --runs 1, or more.');
const READINGS_IN_REQUEST = 5000;

/** A window and the hourly run, and then an overload of every other device. */
async function fill(server: Server): Promise<void> {
  const hourMs = floorTo(Date.now(), HOUR_MS) - HOUR_MS;
  const fleet = new Fleet({ devices, seed: 1, startMs: hourMs - 15 * MINUTE_MS });
  for (const { entity_id } of fleet.devices.filter((_, at) => at % 2 === 0))
    fleet.inject({ entityId: entity_id, kind: 'compressor_overload', atMs: hourMs });
  await server.client.call(ROUTES.uploadEntities, { params: { entity: 'device' }, body: fleet.devices });
  while (fleet.timeMs < hourMs + 3 * MINUTE_MS) {
    const readings = fleet.next();
    while (readings.length > 0)
      await server.client.call(ROUTES.sendReadings, {
        params: { stream: 'telemetry' },
        body: readings.splice(0, READINGS_IN_REQUEST),
      });
  }
  await server.drained(HOUR_MS);
}

async function pagesOf({ client }: Server): Promise<[name: string, path: string, shows: string][]> {
  const { alerts } = await client.call(ROUTES.countAlerts, { query: { rule: 'compressor_overload' } });
  assert.equal(alerts, Math.ceil(devices / 2));
  const [{ alert_id, entity_id }] = (await client.call(ROUTES.listAlerts, { query: { rule: 'compressor_overload' } }))
    .items;
  const count = (value: number) => value.toLocaleString('en-US');
  console.log(`${MACHINE}; ${count(devices)} devices, ${count(alerts)} of them with an alert`);
  const device = `/entities/device/${entity_id}`;
  return [
    ['Overview', '/', `text=of ${count(devices)} devices`],
    ['Inbox', '/alerts?rule=compressor_overload', `text=${count(alerts)} alerts`],
    ['Search of alerts', `/alerts?search=${entity_id}`, 'text=/^\\d alerts?$/'],
    ['An alert', `/alerts/${alert_id}`, 'text=Threshold'],
    ['Work orders', '/work-orders', 'text=Urgent'],
    ['Silences', '/silences', 'text=Nothing is silenced'],
    ['Deliveries', '/deliveries', 'text=Alerts are sent nowhere'],
    ['Precision', '/precision', `text=${count(alerts)}`],
    ['Devices', '/entities', `text=${count(devices)} devices`],
    ['Search of devices', `/entities?search=${entity_id}`, 'text="1 device"'],
    ["A device's sensors", device, 'canvas'],
    ["A device's scores", `${device}/scores`, 'canvas'],
    ["A device's features", `${device}/features`, 'canvas'],
    ['Models', '/models', 'text=isolation_forest'],
    ['Versions', '/models/isolation_forest', 'text=Released version 1'],
    ['Runs', '/models/isolation_forest/runs', `text=${count(devices)}`],
    ['Scores', '/models/isolation_forest/scores', 'tbody'],
    ['Drift', '/models/isolation_forest/drift', 'tbody'],
    ['Streams', '/data/streams', 'tbody'],
    ['Quality', '/data/quality', 'tbody'],
    ['Lineage', '/data/lineage', 'svg.lineage'],
    ['System', '/system', 'text=gateway'],
  ];
}

const dataDir = scratchFolder();
const server = await Server.up(['--project', COLD_CHAIN, '--data-dir', dataDir]);
try {
  console.error('Sending the simulated readings…');
  await fill(server);
  const pages = await pagesOf(server);
  const browser = await launchBrowser();
  for (const [name, path, shows] of pages) {
    const timesMs: number[] = [];
    for (let run = 0; run < runs; run++) {
      const { page, problems } = await openPage(browser, server.url);
      const startMs = performance.now();
      await page.goto(path, { waitUntil: 'commit' });
      await page.waitForSelector(shows);
      await settled(page);
      timesMs.push(Math.round(performance.now() - startMs));
      assert.deepEqual(problems, []);
      await page.context().close();
    }
    timesMs.sort((a, b) => a - b);
    console.log(`${name.padEnd(22)} ${timesMs[Math.floor(runs / 2)]} ms, from ${timesMs[0]} to ${timesMs.at(-1)}`);
  }
  await browser.close();
} finally {
  await server.process.stop();
  rmSync(dataDir, { recursive: true, force: true });
}
