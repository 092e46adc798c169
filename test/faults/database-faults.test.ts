// A database that goes silent, fills its disk, or stands behind a pooler.

import { ROUTES } from '@portent/contracts';
import { Database } from '@portent/database';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../support/data-folder.ts';
import { PGBOUNCER, startPgBouncer } from '../support/pgbouncer.ts';
import { eventually, portent, Server } from '../support/portent.ts';
import { startProxy } from '../support/proxy.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

const project = writeSmallProject();
let postgres;
let database: Database;
let minute = 0;

beforeAll(async () => {
  postgres = await startPostgres();
  database = new Database(postgres.url);
});
afterAll(async () => {
  await database.close();
  await postgres.stop();
});

async function up(url: string): Promise<Server> {
  const server = await Server.up(['--project', project], { DATABASE_URL: url });
  onTestFinished(() => server.process.stop('SIGKILL'));
  return server;
}
const overload = (server: Server, motor_id: string) =>
  server.client.call(ROUTES.sendReadings, {
    params: { stream: 'power' },
    body: [{ motor_id, at: at(minute++), amps: 99 }],
  });
const alerted = (server: Server, entity_id: string) =>
  eventually(
    'an alert',
    async () => (await server.all(ROUTES.listAlerts, { query: { entity_id } }).catch(() => [])).length,
  );

test('connections that go silent are replaced, a slow query is left alone, and /readyz tells the truth', async () => {
  const proxy = await startProxy(postgres.url);
  onTestFinished(proxy.close);
  const server = await up(proxy.url);
  await overload(server, 'before');
  await server.drained();
  const slow = database.query('SELECT true AS ended FROM pg_sleep(15)');

  proxy.abandon();
  const taken = eventually('a reading to be taken', () => overload(server, 'after').catch(() => false));
  const readiness = async () => (await fetch(`${server.url}/readyz`)).status;
  await eventually('a failing probe', async () => (await readiness()) === 503);
  await taken;
  await alerted(server, 'after');
  await eventually('a passing probe', async () => (await readiness()) === 200);
  expect(await slow).toEqual([{ ended: true }]);
});

test('a full disk is named as the cause', async () => {
  const server = await up(postgres.url);
  await database.query(
    `CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'could not extend file' USING ERRCODE = 'disk_full'; END $$;
     CREATE TRIGGER no_room BEFORE INSERT ON bus.segments EXECUTE FUNCTION no_room()`,
  );
  await expect(overload(server, 'full')).rejects.toThrow("The database's disk is full");
  await database.query('DROP FUNCTION no_room CASCADE');
  await overload(server, 'full');
  await alerted(server, 'full');
});

describe.skipIf(!PGBOUNCER)('behind PgBouncer', () => {
  let pooler;
  beforeAll(async () => {
    pooler = await startPgBouncer(postgres.url);
  });
  afterAll(() => pooler.stop());
  const doctor = (mode) => portent(['doctor', '--project', project], { DATABASE_URL: pooler.urlOf(mode) });

  test('transaction pooling is named by "up" and "doctor", which leave its sessions as they were', async () => {
    const url = pooler.urlOf('transaction');
    const [checked, started] = [
      await doctor('transaction'),
      await portent(['up', '--port', '0', '--project', project], { DATABASE_URL: url }),
    ];
    expect(checked).toMatchObject({ status: 1, stdout: expect.stringContaining('transaction pooling') });
    expect(started).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/transaction pooling.*pool_mode to session/),
    });
    const pooled = new Database(url);
    onTestFinished(() => pooled.close());
    expect(await pooled.query('SHOW transaction_read_only')).toEqual([{ transaction_read_only: 'off' }]);
  });

  test('session pooling works', async () => {
    expect((await doctor('session')).stdout).toMatch(/pooler, whose pool size/);
    const server = await up(pooler.urlOf('session'));
    await overload(server, 'pooled');
    await alerted(server, 'pooled');
  });
});
