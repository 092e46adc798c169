// Keeps `portent up` under a steady load and prints its memory as it goes. With --overload, the load is twice what it can take.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import { startKafka } from '@portent/test/kafka';
import { COLD_CHAIN, Server, scratchFolder } from '@portent/test/portent';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import { poster } from './http.ts';
import { MACHINE, perSecond, residentMegabytes } from './machine.ts';
import { type Part, Tape } from './tape.ts';

const { values: flags } = parseArgs({
  options: {
    devices: { type: 'string', default: '4000' },
    minutes: { type: 'string', default: '30' },
    rate: { type: 'string', default: '8000' },
    overload: { type: 'boolean', default: false },
    kafka: { type: 'boolean', default: false },
  },
});
const [devices, minutes] = [flags.devices, flags.minutes].map(Number);
const PATH = '/api/v1/streams/telemetry/readings';
const REPORTS = 15;
/** More than Portent will hold, so that it must refuse some. */
const MAX_REQUESTS_AT_ONCE = 1000;
const CAPACITY_READINGS = 1_000_000;

const fleet = new Fleet({ devices, seed: 1, startMs: Date.parse('2024-05-01T00:00:00Z') });
const parts = new Tape(fleet, 20, Math.min(2000, devices / 4)).play();
const kafka = flags.kafka ? await startKafka() : undefined;
const dataDir = scratchFolder();
const server = await Server.up(['--project', COLD_CHAIN, '--data-dir', dataDir], { KAFKA_BROKERS: kafka?.brokers });
const { post, close } = poster(server.url);
const counts = { taken: 0, refused: 0 };

async function measureCapacity(): Promise<number> {
  const startMs = performance.now();
  const sender = async () => {
    while (counts.taken < CAPACITY_READINGS) {
      const { body, readings }: Part = parts.next().value;
      counts.taken += readings;
      await post(PATH, body);
    }
  };
  await Promise.all([sender(), sender()]);
  await server.drained(HOUR_MS);
  return (SECOND_MS * counts.taken) / (performance.now() - startMs);
}

/** On a timetable, whatever the answers. A refused request takes the next place in it. */
async function offer(rate: number, untilMs: number): Promise<void> {
  const refused: Part[] = [];
  const requests = new Set<Promise<unknown>>();
  for (
    let dueMs = performance.now();
    performance.now() < untilMs;
    await sleep(Math.max(0, dueMs - performance.now()))
  ) {
    while (requests.size >= MAX_REQUESTS_AT_ONCE) await Promise.race(requests);
    const part: Part = refused.shift() ?? parts.next().value;
    dueMs += (SECOND_MS * part.readings) / rate;
    const request = post(PATH, part.body)
      .then(
        () => (counts.taken += part.readings),
        (error) => {
          assert.match(error.message, /^429 /);
          counts.refused += part.readings;
          refused.push(part);
        },
      )
      .finally(() => requests.delete(request));
    requests.add(request);
  }
  await Promise.all(requests);
}

async function report(everyMs: number): Promise<void> {
  console.log('minute\ttaken/s\trefused/s\tlag\tMB now\tMB at most\tmodels MB');
  const startMs = performance.now();
  for (let number = 1; number <= REPORTS; number++) {
    const before = { ...counts, atMs: performance.now() };
    let [most, now, models] = [0, 0, [] as number[]];
    for (const endMs = startMs + number * everyMs; performance.now() < endMs; await sleep(SECOND_MS)) {
      [now, ...models] = residentMegabytes(server.process.child.pid as number);
      most = Math.max(most, now);
    }
    const { services } = await server.client.call(ROUTES.status);
    const rates = (['taken', 'refused'] as const).map(
      (count) => (SECOND_MS * (counts[count] - before[count])) / (performance.now() - before.atMs),
    );
    const row = [
      ...rates,
      Math.max(...services.map(({ lag }) => lag)),
      now,
      most,
      models.reduce((sum, one) => sum + one, 0),
    ];
    console.log([((number * everyMs) / MINUTE_MS).toFixed(1), ...row.map(Math.round)].join('\t'));
  }
}

try {
  await server.client.call(ROUTES.uploadEntities, { params: { entity: 'device' }, body: fleet.devices });
  const rate = flags.overload ? 2 * (await measureCapacity()) : Number(flags.rate);
  console.log(`${MACHINE}, ${kafka ? 'Kafka' : 'the embedded log'}. Offering ${perSecond(rate, 'readings')}.`);
  await Promise.all([offer(rate, performance.now() + minutes * MINUTE_MS), report((minutes * MINUTE_MS) / REPORTS)]);
  const { readings, dead_letters } = await server.drained(HOUR_MS);
  assert.deepEqual([readings.accepted, readings.duplicates, dead_letters], [counts.taken, 0, 0]);
  console.log(`All ${counts.taken.toLocaleString('en-US')} readings that were taken have been processed.`);
} finally {
  close();
  await server.process.stop();
  await kafka?.stop();
  rmSync(dataDir, { recursive: true, force: true });
}
