// Each test has a stream, and so a clock, of its own.

import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import { Database, type EmbeddedPostgres } from '@portent/database';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startPostgres } from '../support/data-folder.ts';
import { rowsOf, trainingSet, writeScratchFile } from '../support/plant.ts';
import { eventually, Server } from '../support/portent.ts';
import { at } from '../support/small-project.ts';

const WINDOWS = {
  silent: '1s',
  slow: '1s',
  ahead: '1m',
  burst: '1m',
  trickle: '1m',
  zoned: '1d',
  past: '1m',
  kept: '1m',
  damaged: '1m',
};
const each = (make) => Object.fromEntries(Object.entries(WINDOWS).map(([name, window]) => [name, make(name, window)]));
const PROJECT = {
  version: 1,
  name: 'times',
  entities: { unit: {} },
  streams: each((name) => ({
    entity: 'unit',
    key: 'id',
    time: 'at',
    grace: name === 'ahead' ? '10m' : '0s',
    fields: { x: {} },
  })),
  features: each((stream, window) => ({ stream, window, aggregate: { x: 'sum(x)' } })),
  rules: { high: { stream: 'past', when: 'x > 100' } },
  models: {
    watch: { type: 'baseline', features: 'past', schedule: 'every window' },
    keeper: { type: 'baseline', features: 'kept', schedule: 'every window', learn: '3m' },
  },
};

let postgres: EmbeddedPostgres;
let database: Database;
let server: Server;
beforeAll(async () => {
  postgres = await startPostgres();
  database = new Database(postgres.url);
  await database.query("ALTER ROLE CURRENT_USER SET timezone = 'Pacific/Chatham'");
  server = await Server.up(['--project', writeScratchFile('portent.yaml', JSON.stringify(PROJECT))], {
    DATABASE_URL: postgres.url,
  });
});
afterAll(async () => {
  await server.process.stop();
  await database.close();
  await postgres.stop();
});

const send = (stream: string, body: unknown, query = {}) =>
  server.client.call(ROUTES.sendReadings, { params: { stream }, query, body });
const statusOf = async (stream: string) => (await server.drained()).streams.find(({ name }) => name === stream);
const minutes = (from: number, to: number, id = 'a') =>
  Array.from({ length: to - from }, (_, index) => ({ id, at: at(from + index), x: 1 + (index % 3) }));

describe.concurrent("the stream's clock", () => {
  test('silence closes a window, with no further reading', async () => {
    await send('silent', { id: 'a', at: at(0), x: 1 });
    expect(await eventually('the row', async () => (await rowsOf(server, 'silent'))[0])).toMatchObject({
      window_end: at(0, 1),
    });
  });

  test('a slow sender is not taken for a silent one', async () => {
    await send('slow', { id: 'a', at: at(0), x: 1 });
    const slow = request(`${server.url}/api/v1/streams/slow/readings`, { method: 'POST' });
    slow.write('[');
    // As long as the quiet stream beside it takes to run on by two windows.
    await send('zoned', { id: 'a', at: at(0), x: 1 });
    await eventually('a quiet clock to run on', async () => String((await statusOf('zoned'))?.clock) > at(0, 2));
    slow.end(`${JSON.stringify({ id: 'b', at: at(0, 0.5), x: 1 })}]`);
    await once(slow, 'response');
    expect((await statusOf('slow'))?.readings).toMatchObject({ accepted: 2, late: 0 });
  });

  test('one device whose clock is a year ahead makes no other reading late', async () => {
    const ago = (seconds: number) => new Date(Date.now() - 1000 * seconds).toISOString();
    await send('ahead', { id: 'wrong', at: ago(-365 * 86_400), x: 1 });
    await send('ahead', { id: 'right', at: ago(30), x: 1 });
    const { clock, readings } = await statusOf('ahead');
    expect([Date.parse(clock) <= Date.now(), readings.late]).toEqual([true, 0]);
  });

  test('the speed of sending changes no row, and no window comes out twice', async () => {
    const readings = Array.from({ length: 60 }, (_, index) => ({
      id: `u${index % 3}`,
      at: at(0, 7 * index),
      x: index,
    }));
    const closing = { id: 'clock', at: at(10), x: 0 };
    await send('burst', [...readings, closing]);
    for (const reading of [...readings, closing]) await send('trickle', reading).then(() => sleep(10));
    await server.drained();
    const rows = await rowsOf(server, 'burst');
    expect(rows.map(({ revision }) => revision)).toEqual(new Array(21).fill(1));
    expect(await rowsOf(server, 'trickle')).toEqual(rows);
  });
});

test("the database's time zone changes no window and no join", async () => {
  expect(await database.query('SELECT setconfig FROM pg_db_role_setting')).toEqual([
    { setconfig: ['TimeZone=Pacific/Chatham'] },
  ]);
  await send('zoned', [
    { id: 'z', at: '2024-03-02 23:59:59', x: 5 },
    { id: 'z', at: '2024-03-03 00:00:00', x: 7 },
  ]);
  const { rows } = await trainingSet(server, 'id,at\nz,2024-03-02 23:59:59\nz,2024-03-03 00:00:00', {
    time: 'at',
    lookup: 'zoned',
  });
  expect(rows.map((row) => row['zoned.x'])).toEqual([null, 5]);
});

test('history raises no alert and starts no run, and live readings add to the windows that it wrote', async () => {
  const history = [...minutes(0, 5), { id: 'a', at: at(5), x: 500 }, { id: 'a', at: '2999-01-01', x: 1 }].reverse();
  expect((await send('past', history, { history: true })).rejected).toEqual([
    { index: 0, reason: expect.stringContaining('future') },
  ]);
  expect(await statusOf('past')).toMatchObject({ clock: null, history_pending: false, readings: { late: 0 } });
  expect((await rowsOf(server, 'past')).map(({ revision }) => revision)).toEqual(new Array(6).fill(1));

  await send('past', [
    { id: 'a', at: at(5), x: 500 },
    { id: 'a', at: at(5, 30), x: 2 },
    { id: 'clock', at: at(6), x: 0 },
  ]);
  expect((await statusOf('past'))?.readings).toMatchObject({ duplicates: 1, late: 0 });
  expect((await rowsOf(server, 'past')).at(-1)).toMatchObject({ revision: 2, values: { x: 502 } });
  expect(await server.all(ROUTES.listRuns, { params: { name: 'watch' } })).toMatchObject([{ due_at: at(6) }]);
  expect(await server.all(ROUTES.listAlerts, { query: { entity_id: 'a' } })).toEqual([]);
});

test('the doctor finds a wrong row and a missing one, and a backfill mends both', async () => {
  await send('damaged', [...minutes(0, 4, 'd'), { id: 'clock', at: at(4), x: 0 }]);
  await server.drained();
  const where = "WHERE entity_id = 'd' AND window_end_ms = $1";
  await database.query(`DELETE FROM feature_store.rows ${where}`, [Date.parse(at(1))]);
  const other = `(SELECT features FROM feature_store.rows WHERE entity_id = 'd' AND window_end_ms = ${Date.parse(at(3))})`;
  await database.query(`UPDATE feature_store.rows SET features = ${other} ${where}`, [Date.parse(at(2))]);
  const { status, stdout } = await server.command('doctor', '--sample', '200', '--seed', '1');
  expect(status).toBe(1);
  expect(stdout).toContain('damaged: d at 2024-03-01 00:01:00 UTC has reading_count missing, and its readings give 1');
  expect(stdout).toContain('damaged: d at 2024-03-01 00:02:00 UTC has x 3, and its readings give 2');
  expect((await server.command('backfill', 'damaged')).stdout).toContain('wrote 2 rows');
  expect((await server.command('doctor', '--sample', '200', '--seed', '1')).status).toBe(0);
});

test("retention counts by each stream's clock, and leaves nothing half true", async () => {
  await send('kept', [...minutes(0, 30), { id: 'clock', at: at(30), x: 0 }]);
  const { set } = await trainingSet(server, `id,at\na,${at(2)}`, { time: 'at', lookup: 'kept' });
  await server.drained();
  const scores = async () =>
    (await server.all(ROUTES.listScores, { query: { model_id: 'keeper' } })).map((score) => score.window_end).sort();
  expect((await scores())[0] < at(20)).toBe(true);

  const retention = { readings: '100s', features: '10m', scores: '100s' };
  await server.client.call(ROUTES.applyProject, { body: { text: JSON.stringify({ ...PROJECT, retention }) } });
  await eventually('the sweep', async () => (await rowsOf(server, 'kept')).length < 30 && (await scores())[0] > at(28));
  expect((await rowsOf(server, 'kept'))[0].window_end).toBe(at(20));
  const readings = await server.all(ROUTES.listReadings, { params: { stream: 'kept' }, query: { entity_id: 'a' } });
  expect(readings.map(({ time }) => time)).toEqual([at(29)]);
  expect(await rowsOf(server, 'past')).toHaveLength(6);

  const { notes } = await send('kept', { id: 'a', at: at(22, 30), x: 50 });
  expect(notes).toEqual([expect.stringContaining('"retention.readings"')]);
  await server.drained();
  expect((await rowsOf(server, 'kept'))[3]).toMatchObject({ window_end: at(23), revision: 1 });
  await expect(server.client.request(ROUTES.readTrainingSet, { params: { id: set.training_set_id } })).rejects.toThrow(
    'Retention has deleted',
  );
  await eventually('old identities to go', async () => {
    const [{ count }] = await database.query(
      "SELECT count(*) FROM ingest.seen WHERE stream = 'kept' AND upper(sent_ms) < $1",
      [Date.parse(at(28))],
    );
    return count === 0;
  });
});

test('once retention is raised, history from before the last sweep counts once and can be backfilled', async () => {
  const features = { ...PROJECT.features, again: PROJECT.features.kept };
  const apply = (project) => server.client.call(ROUTES.applyProject, { body: { text: JSON.stringify(project) } });
  await apply(PROJECT);
  for (const _ of ['first', 'repeat']) await send('kept', minutes(-10, -7, 'old'), { history: true });
  await server.drained();
  await apply({ ...PROJECT, features });
  await server.command('backfill');
  expect((await rowsOf(server, 'again', 'old')).map((row) => row.reading_count)).toEqual([1, 1, 1]);
  expect((await rowsOf(server, 'again', 'a')).map((row) => row.window_end)).toEqual([at(30)]);
});

test('a new view has no row for a window of which retention has taken a part', async () => {
  const features = { ...PROJECT.features, hourly: { ...PROJECT.features.kept, window: '1h' } };
  await server.client.call(ROUTES.applyProject, { body: { text: JSON.stringify({ ...PROJECT, features }) } });
  await send('kept', [...minutes(59, 62), { id: 'clock', at: at(120), x: 0 }]);
  await server.drained();
  expect(await rowsOf(server, 'hourly', 'a')).toMatchObject([{ window_end: at(120), reading_count: 2 }]);
});

test('closed alerts and dead letters expire, and open alerts do not', async () => {
  await send(
    'past',
    ['open', 'closed'].map((id) => ({ id, at: at(7), x: 500 })),
  );
  await server.drained();
  const alerts = () => server.all(ROUTES.listAlerts, { query: { rule: 'high' } });
  const id = (await alerts()).find(({ entity_id }) => entity_id === 'closed').alert_id;
  await server.client.call(ROUTES.resolveAlert, { params: { id } });
  await database.query('INSERT INTO runtime.dead_letters VALUES (gen_random_uuid(), $1)', [{ at: at(0) }]);
  const text = JSON.stringify({ ...PROJECT, retention: { alerts: '1s', readings: '100s' } });
  await server.client.call(ROUTES.applyProject, { body: { text } });
  await eventually(
    'the sweeps',
    async () => (await alerts()).length === 1 && (await server.drained()).dead_letters === 0,
  );
  expect(await alerts()).toMatchObject([{ entity_id: 'open' }]);
});
