import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Database } from '../database.ts';
import { Cluster } from './cluster.ts';
import { startEmbeddedPostgres } from './server.ts';

test('Postgres starts although its port has just gone to another program', async () => {
  const other = createServer((socket) => socket.destroy());
  onTestFinished(() => void other.close());
  const { start } = Cluster.prototype;
  vi.spyOn(Cluster.prototype, 'start').mockImplementationOnce(async function (port) {
    vi.restoreAllMocks();
    await once(other.listen(port, '127.0.0.1'), 'listening');
    return start.call(this, port);
  });

  const postgres = await startEmbeddedPostgres(mkdtempSync(join(tmpdir(), 'port-')));
  const database = new Database(postgres.url);
  onTestFinished(() => database.close().then(postgres.stop));
  expect(Number(new URL(postgres.url).port)).not.toBe(other.address().port);
  expect(await database.query('SELECT 1 AS one')).toEqual([{ one: 1 }]);
});

test('Postgres takes the 160 connections of a process for each service, and as many again', async () => {
  const postgres = await startEmbeddedPostgres(mkdtempSync(join(tmpdir(), 'busy-')));
  const clients = Array.from({ length: 320 }, () => new pg.Client(postgres.url));
  onTestFinished(() => Promise.all(clients.map((client) => client.end())).then(postgres.stop));
  for (const client of clients) await client.connect();
  const { rows } = await clients[0].query(
    "SELECT count(*)::int AS open FROM pg_stat_activity WHERE backend_type = 'client backend'",
  );
  expect(rows[0].open).toBeGreaterThanOrEqual(clients.length);
});
