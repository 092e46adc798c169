// Sends a simulated fleet's readings to `portent up` over HTTP, two requests at a time, and times them until the status
// says that all has drained: features stored, rules evaluated, models run and alerts raised. The results are checked.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import { startKafka } from '@portent/test/kafka';
import { COLD_CHAIN, Server, scratchFolder } from '@portent/test/portent';
import { HOUR_MS, MINUTE_MS } from '@portent/time';
import { MACHINE, peakMemory, perSecond } from './machine.ts';

const { values: flags } = parseArgs({
  options: {
    devices: { type: 'string', default: '10000' },
    minutes: { type: 'string', default: '61' },
    runs: { type: 'string', default: '3' },
    kafka: { type: 'boolean', default: false },
  },
});
const [devices, minutes, runs] = [flags.devices, flags.minutes, flags.runs].map(Number);
assert(devices >= 100 && minutes >= 16 && runs >= 1, 'Expected --devices 100, --minutes 16 and --runs 1, or more.');

/** A quarter of a minute at most, so that two requests that overtake each other stay within the stream's grace. */
const READINGS_IN_REQUEST = Math.min(5000, Math.floor(devices / 4));
const DRAIN_TIMEOUT_MS = HOUR_MS;
const OVERLOADED = 20;

// It ends a minute past an hour, so that hourly windows close and both models run. Not at midnight, when daily ones would.
const endMs = Math.floor(Date.now() / (24 * HOUR_MS)) * 24 * HOUR_MS - 6 * HOUR_MS + MINUTE_MS;
const fleet = new Fleet({ devices, seed: 1, startMs: endMs - minutes * MINUTE_MS });
const overloaded = fleet.devices.slice(0, OVERLOADED).map(({ entity_id }) => entity_id);
for (const entityId of overloaded)
  fleet.inject({ entityId, kind: 'compressor_overload', atMs: endMs - 10 * MINUTE_MS });

const total = devices * minutes;
console.error(`Simulating ${total.toLocaleString('en-US')} readings of ${devices.toLocaleString('en-US')} devices…`);
const bodies: Buffer[] = [];
while (fleet.timeMs < endMs) {
  const readings = fleet.next();
  while (readings.length > 0) bodies.push(Buffer.from(JSON.stringify(readings.splice(0, READINGS_IN_REQUEST))));
}

async function measure(environment: Record<string, string | undefined>): Promise<number> {
  const dataDir = scratchFolder();
  const server = await Server.up(['--project', COLD_CHAIN, '--data-dir', dataDir], environment);
  try {
    const { client } = server;
    await client.call(ROUTES.uploadEntities, { params: { entity: 'device' }, body: fleet.devices });
    const startMs = performance.now();
    let previous = Promise.resolve();
    for (const body of bodies) {
      const current = post(`${server.url}/api/v1/streams/telemetry/readings`, body);
      await previous;
      previous = current;
    }
    await previous;
    const { readings } = await server.drained(DRAIN_TIMEOUT_MS);
    const seconds = (performance.now() - startMs) / 1000;
    const memory = peakMemory(server.process.child.pid);

    assert.deepEqual(readings, { accepted: total, rejected: 0, quarantined: 0, duplicates: 0, late: 0, unjudged: 0 });
    const query = { from: new Date(endMs - 16 * MINUTE_MS).toISOString() };
    const rows = await server.all(ROUTES.listFeatureRows, { params: { view: 'device_15m' }, query });
    assert.equal(rows.filter((row) => row.reading_count === 15).length, devices);
    const alerts = await server.all(ROUTES.listAlerts, { query: { source: 'rule', severity: 'CRITICAL' } });
    assert.deepEqual(alerts.map((alert) => alert.entity_id).sort(), overloaded);
    const [run] = await server.all(ROUTES.listRuns, { params: { name: 'isolation_forest' } });
    assert.equal(run.scored, devices);

    console.log(`${perSecond(total / seconds, 'readings')} (${seconds.toFixed(1)} s${memory})`);
    return total / seconds;
  } finally {
    await server.process.stop();
    rmSync(dataDir, { recursive: true, force: true });
  }
}

/** Not `fetch`, which would take a tenth of the machine for itself. */
async function post(url: string, body: Buffer): Promise<void> {
  const sent = request(url, { method: 'POST', headers: { 'content-type': 'application/json' } }).end(body);
  const [response] = await once(sent, 'response');
  assert.equal(response.statusCode, 202, await text(response));
}

/** A yardstick, because the speed of a shared machine changes from one minute to the next. */
function parsingRate(): number {
  const some = bodies.slice(0, 40);
  const startMs = performance.now();
  const count = some.reduce((sum, body) => sum + JSON.parse(body.toString()).length, 0);
  return (1000 * count) / (performance.now() - startMs);
}

const kafka = flags.kafka ? await startKafka() : undefined;
try {
  console.log(`${MACHINE}, ${kafka ? 'Kafka' : 'the embedded log'}`);
  console.log(`JSON.parse alone takes ${perSecond(parsingRate(), 'readings')} on one core.`);
  const rates: number[] = [];
  for (let run = 0; run < runs; run++)
    rates.push(await measure({ KAFKA_BROKERS: kafka?.brokers, PORTENT_TOPIC_PREFIX: `bench${run}` }));
  console.log(
    `Median: ${perSecond(rates.sort((a, b) => a - b)[Math.floor(runs / 2)], 'readings')}, from HTTP to stored features and evaluated rules.`,
  );
} finally {
  await kafka?.stop();
}
