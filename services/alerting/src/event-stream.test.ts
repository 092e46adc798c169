import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { Database, migrate } from '@portent/database';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startPostgres } from '../../../test/support/data-folder.ts';
import { EventStream } from './event-stream.ts';
import { alerting } from './service.ts';

test('stalled clients cost a round a few queries, hold up no other, and are dropped after a minute', async () => {
  const postgres = await startPostgres();
  const database = new Database(postgres.url);
  onTestFinished(() => database.close().then(postgres.stop));
  for (const schema of alerting.schemas) await migrate(database, schema);
  const addChanges = (from: number, to: number) =>
    database.query(
      `INSERT INTO alerting.changes (position, alert_id, alert)
       SELECT n, n, json_build_object('n', n, 'description', repeat('x', 10000)) FROM generate_series(${from}, ${to}) n`,
    );
  await addChanges(1, 1000);

  const events = new EventStream(database, { linked: (alert) => alert });
  let serve;
  events.serve({
    on(_route, handler) {
      serve = handler;
    },
  });
  const responses = [];
  const server = createServer(async (request, response) => {
    await serve({ request, takeResponse: () => response });
    responses.push(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const listen = (position: number) => {
    const socket = connect(server.address().port, '127.0.0.1').on('error', () => {});
    socket.write(`GET / HTTP/1.1\r\nHost: here\r\nLast-Event-ID: ${position}\r\n\r\n`);
    onTestFinished(() => void socket.destroy());
    return socket;
  };
  for (let client = 0; client < 60; client++) listen(client % 20);
  let heard = '';
  listen(1000).on('data', (bytes) => {
    heard += bytes;
  });
  await expect.poll(() => responses.length, { timeout: 30_000 }).toBe(61);

  await addChanges(1001, 1001);
  const queries = vi.spyOn(database, 'query');
  await events.deliver(Date.now());
  expect(queries.mock.calls.length).toBeLessThan(10);
  await expect.poll(() => heard, { timeout: 30_000 }).toContain('id: 1001');

  for (let round = 0; round < 5; round++) await events.deliver(Date.now());
  await events.deliver(Date.now() + 61_000);
  expect(responses.filter(({ destroyed }) => destroyed)).toHaveLength(60);
});
