// Fills `portent up` with a simulated fleet, half of it failing, and times each page of the console in Chromium: from
// entering its address, or following a link, until it shows what it is for and nothing on it is loading.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import { launchBrowser, openPage } from '@portent/test/browser';
import { COLD_CHAIN, Server, scratchFolder } from '@portent/test/portent';
import { floorTo, HOUR_MS, MINUTE_MS } from '@portent/time';
import { MACHINE } from './machine.ts';

const { values: flags } = parseArgs({
  options: { devices: { type: 'string', default: '100000' }, runs: { type: 'string', default: '5' } },
});
const [devices, runs] = [flags.devices, flags.runs].map(Number);
assert(devices >= 100 && runs >= 1, 'Expected --devices 100 and --runs 1, or more.');
const READINGS_IN_REQUEST = 5000;
/** For the browser to finish closing one profile and opening the next, which is no part of a page's time. */
const REST_MS = 500;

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
    ['Overview', '/', `of ${count(devices)} devices`],
    ['Inbox', '/alerts?rule=compressor_overload', `${count(alerts)} alerts`],
    ['Search of alerts', `/alerts?search=${entity_id}`, '^\\d alerts?$'],
    ['An alert', `/alerts/${alert_id}`, 'Threshold'],
    ['Work orders', '/work-orders', 'Urgent'],
    ['Silences', '/silences', 'Nothing is silenced'],
    ['Deliveries', '/deliveries', 'Alerts are sent nowhere'],
    ['Precision', '/precision', `${count(alerts)}`],
    ['Devices', '/entities', `${count(devices)} devices`],
    ['Search of devices', `/entities?search=${entity_id}`, '^1 device$'],
    ["A device's sensors", device, 'temperature_evaporator'],
    ["A device's scores", `${device}/scores`, 'Threshold'],
    ["A device's features", `${device}/features`, 'temp_evaporator_mean'],
    ['Models', '/models', 'isolation_forest'],
    ['Versions', '/models/isolation_forest', 'Released version 1'],
    ['Runs', '/models/isolation_forest/runs', `${count(devices)}`],
    ['Scores', '/models/isolation_forest/scores', 'unit-0'],
    ['Drift', '/models/isolation_forest/drift', 'Mean now'],
    ['Streams', '/data/streams', 'Valid range'],
    ['Quality', '/data/quality', 'temp_evaporator_mean'],
    ['Lineage', '/data/lineage', 'field of telemetry'],
    ['System', '/system', 'gateway'],
  ];
}

/** Timed in the page, frame by frame: Playwright's own waiting looks only every 500 ms after its first few tries. */
function untilShown(pattern: string, path?: string): string {
  const go = `history.pushState(null, '', ${JSON.stringify(path)}); dispatchEvent(new PopStateEvent('popstate'));`;
  return `(async () => {
    const startMs = ${path ? 'performance.now()' : 0};
    ${path ? go : ''}
    const shows = new RegExp(${JSON.stringify(pattern)}, 'm');
    const isReady = () => !document.querySelector('[aria-busy=true]') && shows.test(document.body?.innerText);
    let readyMs;
    for (let calm = 0; calm < 3; calm = isReady() ? calm + 1 : 0) {
      await new Promise(requestAnimationFrame);
      if (calm <= 1) readyMs = performance.now();
      if (performance.now() > 60000) throw new Error('The page does not show ' + shows);
    }
    return Math.round(readyMs - startMs);
  })()`;
}

function spreadOf(timesMs: number[]): string {
  const sorted = timesMs.toSorted((a, b) => a - b);
  return `${sorted[Math.floor(runs / 2)]} ms, from ${sorted[0]} to ${sorted.at(-1)}`;
}

const dataDir = scratchFolder();
const server = await Server.up(['--project', COLD_CHAIN, '--data-dir', dataDir]);
try {
  console.error('Sending the simulated readings…');
  await fill(server);
  const pages = await pagesOf(server);
  const browser = await launchBrowser();
  const timesMs = pages.map(() => ({ cold: [] as number[], open: [] as number[] }));
  for (let run = 0; run < runs; run++) {
    for (const [at, [, path, shows]] of pages.entries()) {
      const { page, problems } = await openPage(browser, server.url);
      await sleep(REST_MS);
      await page.goto(path, { waitUntil: 'commit' });
      timesMs[at].cold.push(await page.evaluate<number>(untilShown(shows)));
      // Half the list away, so that the two pages share no answers of their own.
      const next = (at + Math.floor(pages.length / 2)) % pages.length;
      timesMs[next].open.push(await page.evaluate<number>(untilShown(pages[next][2], pages[next][1])));
      assert.deepEqual(problems, []);
      await page.context().close();
    }
  }
  console.log(`${''.padEnd(22)}${'In a new browser profile'.padEnd(32)}In an open console`);
  for (const [at, { cold, open }] of timesMs.entries())
    console.log(pages[at][0].padEnd(22) + spreadOf(cold).padEnd(32) + spreadOf(open));
  await browser.close();
} finally {
  await server.process.stop();
  rmSync(dataDir, { recursive: true, force: true });
}
