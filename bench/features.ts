// Loads a simulated fleet's history into `portent up`, then times look-ups, training sets and a backfill. Each is checked.
import assert from 'node:assert/strict';
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import { COLD_CHAIN, Server, scratchFolder } from '@portent/test/portent';
import { floorTo, HOUR_MS, isoTime, MINUTE_MS } from '@portent/time';
import { parse } from 'yaml';
import { poster } from './http.ts';
import { MACHINE, peakMemory, perSecond } from './machine.ts';

const { values: flags } = parseArgs({
  options: {
    devices: { type: 'string', default: '2000' },
    hours: { type: 'string', default: '12' },
    rows: { type: 'string', default: '1000000' },
  },
});
const [devices, hours, rows] = [flags.devices, flags.hours, flags.rows].map(Number);
assert(devices >= 10 && hours >= 1 && rows >= 1000, 'Expected --devices 10, --hours 1 and --rows 1000, or more.');

const VIEW = 'device_15m';
const FEATURES = 45;
const LOOK_UPS = 10_000;
/** Not timed, since Node compiles the code meanwhile. */
const WARM_UPS = 5000;
const READINGS_IN_REQUEST = 5000;
const endMs = floorTo(Date.now(), HOUR_MS);
const startMs = endMs - hours * HOUR_MS;
const fleet = new Fleet({ devices, seed: 1, startMs });
const folder = scratchFolder();

// The example's streams and views, with the view that is read made up to a round number of features.
const { version, name, entities, streams, features } = parse(readFileSync(COLD_CHAIN, 'utf8'), { merge: true });
const view = structuredClone(features[VIEW]);
for (let count = Object.keys({ ...view.aggregate, ...view.derive }).length; count < FEATURES; count++)
  view.derive[`extra_${count}`] = `humidity_mean / ${count}`;
const project = { version, name, entities, streams, features: { ...features, [VIEW]: view } };
writeFileSync(join(folder, 'portent.yaml'), JSON.stringify(project));
const start = () => Server.up(['--project', join(folder, 'portent.yaml'), '--data-dir', join(folder, 'data')]);

/** Devices and times in no order, so that the database's cache is no help beyond what it would be in use. */
const deviceOf = (index: number) => fleet.devices[(index * 7919) % devices].entity_id;
const timeOf = (index: number) =>
  isoTime(startMs + 16 * MINUTE_MS + ((index * 104_729_123) % (hours * HOUR_MS - 16 * MINUTE_MS)));

async function seconds(work: () => Promise<unknown>): Promise<number> {
  const beganMs = performance.now();
  await work();
  return (performance.now() - beganMs) / 1000;
}

async function loadHistory({ client }: Server): Promise<void> {
  const send = (body: unknown[], more: boolean) =>
    client.call(ROUTES.sendReadings, { params: { stream: 'telemetry' }, query: { history: true, more }, body });
  for (let waiting: unknown[] = []; fleet.timeMs < endMs; ) {
    waiting = waiting.concat(fleet.next());
    while (waiting.length >= (fleet.timeMs < endMs ? READINGS_IN_REQUEST : 1))
      await send(waiting.splice(0, READINGS_IN_REQUEST), true);
  }
  await send([], false);
}

async function lookUps({ url }: Server, label: string, atOf: (index: number) => string | undefined): Promise<void> {
  const { post, close } = poster(url);
  const timesMs: number[] = [];
  let count = 0;
  for (let index = 0; index < WARM_UPS + LOOK_UPS; index++) {
    const body = JSON.stringify({ view: VIEW, entity_ids: [deviceOf(index)], at: atOf(index) });
    const beganMs = performance.now();
    const answer = await post('/api/v1/features/lookup', body);
    if (index >= WARM_UPS) timesMs.push(performance.now() - beganMs);
    count = Object.keys(JSON.parse(answer).items[0].values).length;
    assert(count >= FEATURES);
  }
  close();
  const [median, p99] = [0.5, 0.99].map((share) => timesMs.sort((a, b) => a - b)[share * LOOK_UPS].toFixed(2));
  console.log(`Look-up of ${count} features ${label}: median ${median} ms, 99th percentile ${p99} ms`);
}

/** Each has a fresh process, so that the peak is its own. */
async function trainingSet(count: number, format: string): Promise<void> {
  const [input, out] = [join(folder, 'rows.csv'), join(folder, `set.${format}`)];
  const lines = Array.from({ length: count }, (_, index) => `${deviceOf(index)},${timeOf(index)},${index % 2}\n`);
  writeFileSync(input, `device_id,at,failed\n${lines.join('')}`);
  const server = await start();
  try {
    const taken = await seconds(async () => {
      const { stdout, stderr } = await server.command(
        'training-set',
        input,
        '--time',
        'at',
        '--lookup',
        VIEW,
        '--out',
        out,
        '--json',
      );
      assert.equal(JSON.parse(stdout || '{}').lookups?.[0].coverage.present, count, stderr);
    });
    const size = `${count.toLocaleString('en-US')} rows to ${Math.round(statSync(out).size / 1e6)} MB of ${format}`;
    console.log(
      `Training set, ${size}: ${perSecond(count / taken, 'rows')} (${taken.toFixed(1)} s${peakMemory(server.process.child.pid)})`,
    );
  } finally {
    await server.process.stop();
    rmSync(out, { force: true });
  }
}

async function backfill(server: Server, readings: number): Promise<void> {
  const changed = JSON.stringify({ ...project, features: { ...project.features, copy_15m: view } });
  await server.client.call(ROUTES.applyProject, { body: { text: changed } });
  const taken = await seconds(() => server.command('backfill'));
  assert.equal((await server.all(ROUTES.listBackfills))[0].rows_written, devices * hours * 4);
  console.log(`Backfill of a view like it: ${perSecond(readings / taken, 'readings')} (${taken.toFixed(1)} s)`);
}

try {
  console.log(MACHINE);
  const server = await start();
  try {
    const readings = devices * hours * 60;
    const taken = await seconds(() => loadHistory(server).then(() => server.drained(HOUR_MS)));
    console.log(
      `History of ${readings.toLocaleString('en-US')} readings, simulated meanwhile: ${perSecond(readings / taken, 'readings')}`,
    );
    await server.client.call(ROUTES.sendReadings, { params: { stream: 'telemetry' }, body: fleet.next() });
    await server.drained();
    await backfill(server, readings);
  } finally {
    await server.process.stop();
  }
  const restarted = await start();
  try {
    await lookUps(restarted, 'now', () => undefined);
    await lookUps(restarted, 'at a past time', timeOf);
  } finally {
    await restarted.process.stop();
  }
  // With fewer rows than the view has, each is a search of the index. With more, the view is read once and held.
  await trainingSet(devices * hours * 3, 'csv');
  await trainingSet(rows / 4, 'csv');
  await trainingSet(rows, 'csv');
  await trainingSet(rows, 'parquet');
} finally {
  rmSync(folder, { recursive: true, force: true });
}
