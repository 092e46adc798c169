import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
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
