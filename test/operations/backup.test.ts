import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import { Database } from '@portent/database';
import { Fleet } from '@portent/simulator';
import { MINUTE_MS } from '@portent/time';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from '../support/data-folder.ts';
import { brokers } from '../support/deployments.ts';
import { COLD_CHAIN, portent, Server, scratchFolder } from '../support/portent.ts';

const START_MS = Date.parse('2024-05-01T00:00:00Z');
/** It ends well within a window, so that the clock of the quiet stream closes no further one. */
const MINUTES = 6 * 60 + 3;
const REPEATED_MINUTES = 40;

const fleet = new Fleet({ devices: 8, seed: 5, startMs: START_MS });
for (const [device, kind, minute, minutes] of [
  [1, 'compressor_overload', 30, 5],
  [2, 'compressor_vibration_spike', 90, 200],
  [3, 'pressure_loss', 200, 10],
  [4, 'cooling_loss', 310, 20],
]) {
  const entityId = fleet.devices[device].entity_id;
  fleet.inject({ entityId, kind, atMs: START_MS + minute * MINUTE_MS, durationMs: minutes * MINUTE_MS });
}
const byMinute = Array.from({ length: MINUTES }, () => fleet.next());

/** Where a deployment keeps its data, as flags and variables. */
interface Place {
  args: string[];
  environment?: Record<string, string | undefined>;
}

const folder = scratchFolder();
const newPath = () => join(folder, randomUUID());
const inFolder = (): Place => ({ args: ['--data-dir', newPath()] });
const servers: Server[] = [];

async function up({ args, environment }: Place, project: string): Promise<Server> {
  servers.push(await Server.up(['--project', project, ...args], environment));
  return servers[servers.length - 1];
}

async function backUp({ args, environment }: Place): Promise<string> {
  const file = newPath();
  expect(await portent(['backup', file, ...args], environment)).toMatchObject({ status: 0 });
  return file;
}

/** With nothing but the backup: the project is the one that it brings, and no model's file lies beside it. */
async function restoreAndStart(file: string, place: Place): Promise<Server> {
  const project = `${newPath()}.yaml`;
  const run = await portent(['restore', file, '--project', project, ...place.args], place.environment);
  expect(run).toMatchObject({ status: 0, stderr: expect.stringContaining(`in force to ${project}`) });
  return up(place, project);
}

async function send(server: Server, from: number, to: number): Promise<number> {
  const body = byMinute.slice(from, to).flat();
  return (await server.client.call(ROUTES.sendReadings, { params: { stream: 'telemetry' }, body })).accepted;
}

/** Takes a backup while readings keep coming, from `minute` on. Gives the minute that they have reached. */
async function backUpUnderLoad(server: Server, place: Place, minute: number) {
  let isTaken = false;
  const taken = backUp(place).finally(() => {
    isTaken = true;
  });
  let next = minute;
  // Ever slower, so that on a slow machine the readings still outlast the backup.
  for (; !isTaken; await sleep(next - minute < 60 ? 25 : 250)) await send(server, next, ++next);
  expect(next).toBeLessThan(MINUTES);
  return { file: await taken, next };
}

async function pictureOf(server: Server) {
  const { readings, dead_letters } = await server.drained();
  const each = <Item, Result>(items: Item[], ask: (item: Item) => Promise<Result>) => Promise.all(items.map(ask));
  const models = await server.all(ROUTES.listModels);
  const onnx = models.filter(({ type }) => type === 'onnx');
  const versions = (
    await each(onnx, ({ model_id: name }) => server.all(ROUTES.listVersions, { params: { name } }))
  ).flat();
  return {
    counts: { late: readings.late, unjudged: readings.unjudged, dead_letters },
    entities: await server.all(ROUTES.listEntities, { params: { entity: 'device' } }),
    readings: await each(fleet.devices, ({ entity_id }) =>
      server.all(ROUTES.listReadings, { params: { stream: 'telemetry' }, query: { entity_id } }),
    ),
    features: await each(['device_15m', 'device_1h'], (view) =>
      server.all(ROUTES.listFeatureRows, { params: { view } }),
    ),
    scores: await server.all(ROUTES.listScores),
    // System alerts follow the wall clock.
    alerts: (await server.all(ROUTES.listAlerts))
      .filter(({ source }) => source !== 'system')
      .map(({ url: _ofThisPort, ...alert }) => alert)
      .sort((a, b) => a.alert_id.localeCompare(b.alert_id)),
    keys: await server.all(ROUTES.listKeys),
    versions,
    files: await each(versions, async ({ model_id: name, version, files: [{ name: file }] }) => {
      const response = await server.client.request(ROUTES.getVersionFile, { params: { name, version, file } });
      return Buffer.from(await response.arrayBuffer()).toString('base64');
    }),
  };
}

/** Without the wall clock's times, and how an alert ended: at this speed, that depends on whether scores or rules were first. */
function timeless(picture: object) {
  const stamps = ['created_at', 'updated_at', 'scored_at', 'sla_deadline', 'resolution', 'resolved_at'];
  return JSON.parse(JSON.stringify(picture, (key, value) => (stamps.includes(key) ? undefined : value)));
}

/** Only readings that were acknowledged before the backup began are sure to be in it, and some of those come again. */
async function expectToEndAlike(server: Server, acknowledged: number) {
  const before = (await server.drained()).readings.duplicates;
  const repeats = await send(server, acknowledged - REPEATED_MINUTES, acknowledged - REPEATED_MINUTES / 2);
  expect((await server.drained()).readings.duplicates - before).toBe(repeats);
  await send(server, acknowledged, MINUTES);
  expect(timeless(await pictureOf(server))).toEqual(timeless(undisturbed));
  await server.process.stop();
}

const FIRST_PART = 100;
const original = inFolder();
let underLoad: string;
let undisturbed: Awaited<ReturnType<typeof pictureOf>>;

beforeAll(async () => {
  const server = await up(original, COLD_CHAIN);
  await server.client.call(ROUTES.uploadEntities, { params: { entity: 'device' }, body: fleet.devices });
  await server.client.call(ROUTES.createKey, { body: { name: 'sensors', roles: ['ingest'] } });
  await send(server, 0, FIRST_PART);
  const { file, next } = await backUpUnderLoad(server, original, FIRST_PART);
  underLoad = file;
  await send(server, next, MINUTES);
  undisturbed = await pictureOf(server);
  for (const list of ['entities', 'readings', 'features', 'scores', 'alerts', 'files'])
    expect(undisturbed[list].flat().length, list).toBeGreaterThan(2);
  await server.process.stop();
});
afterAll(() => Promise.all(servers.map(({ process }) => process.stop())));

test('a backup of a stopped folder, restored into an empty one, answers with the same data', async () => {
  const file = await backUp(original);
  const server = await restoreAndStart(file, inFolder());
  expect(await pictureOf(server)).toEqual(undisturbed);
  await server.process.stop();
  expect(await portent(['restore', file, ...original.args])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("already holds Portent's data"),
  });
});

test('one taken under load goes on with its open windows, and knows repeats', async () => {
  await expectToEndAlike(await restoreAndStart(underLoad, inFolder()), FIRST_PART);
});

test.skipIf(!brokers)(
  'data moves to Kafka, from there under load to other topics, and back to a folder',
  async () => {
    const postgres = await startPostgres(newPath());
    const admin = new Database(postgres.url);
    async function onKafka(name: string, prefix: string): Promise<Place> {
      await admin.query(`CREATE DATABASE ${name}`);
      const DATABASE_URL = postgres.url.replace('/postgres?', `/${name}?`);
      return { args: [], environment: { DATABASE_URL, KAFKA_BROKERS: brokers, PORTENT_TOPIC_PREFIX: prefix } };
    }
    try {
      const [prefix, acknowledged] = [`backup-${randomUUID().slice(0, 8)}`, 205];
      const first = await onKafka('first', prefix);
      const server = await restoreAndStart(underLoad, first);
      await send(server, FIRST_PART, acknowledged);
      const { file } = await backUpUnderLoad(server, first, acknowledged);

      const sameTopics = await onKafka('second', prefix);
      expect(await portent(['restore', file], sameTopics.environment)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('Another Portent is reading these topics'),
      });
      await server.process.stop();
      // The old topics hold later messages, as they would after the loss of a database.
      const places = [await onKafka('third', `${prefix}-new`), sameTopics, inFolder()];
      for (const place of places) await expectToEndAlike(await restoreAndStart(file, place), acknowledged);
    } finally {
      await Promise.all(servers.map(({ process }) => process.stop()));
      await admin.close();
      await postgres.stop();
    }
  },
  240_000,
);
