// Clients that stall, or that go on sending after a refusal.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually, Server } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

const MB = 2 ** 20;
const project = writeSmallProject();
let server: Server;

beforeAll(async () => {
  server = await Server.up(['--project', project, '--data-dir', join(dirname(project), 'data')]);
});
afterAll(() => server.process.stop());

async function open(line: string, ...headers: string[]): Promise<Socket> {
  const { port, host } = new URL(server.url);
  const socket = connect(Number(port), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  socket.write([`${line} HTTP/1.1`, `Host: ${host}`, ...headers, '', ''].join('\r\n'));
  return socket;
}
const upload = (bytes: number, ...headers: string[]) =>
  open('POST /api/v1/streams/power/readings', 'Content-Type: application/json', `Content-Length: ${bytes}`, ...headers);
const write = (socket: Socket, bytes: number) =>
  new Promise((resolve, reject) =>
    socket.write(Buffer.alloc(bytes, ' '), (error) => (error ? reject(error) : resolve(null))),
  );
const overload = (ids: string[]) =>
  server.client.call(ROUTES.sendReadings, {
    params: { stream: 'power' },
    body: ids.map((motor_id) => ({ motor_id, at: at(0), amps: 99 })),
  });
const idsOf = (count: number, prefix: string) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

test('a client that sends all of a body over the limit before it reads gets its 413', async () => {
  const socket = await upload(40 * MB, 'Connection: close');
  await write(socket, 40 * MB);
  expect(await text(socket)).toMatch(/^HTTP\/1.1 413 .*over the limit of 32 MB/s);
});

test('stalled uploads keep out only other large ones', async () => {
  for (let count = 0; count < 10; count++) await write(await upload(32 * MB), 32 * MB - 1);
  await eventually('a large body to be refused', async () => {
    const body = `[${' '.repeat(2 * MB)}]`;
    const headers = { 'content-type': 'application/json' };
    return (
      (await fetch(`${server.url}/api/v1/streams/power/readings`, { method: 'POST', body, headers })).status === 429
    );
  });
  expect(await overload(idsOf(1000, 'a'))).toMatchObject({ accepted: 1000 });
  await server.drained();
  const { items } = await server.client.call(ROUTES.listAlerts);
  const params = { id: items[0].alert_id };
  expect(await server.client.call(ROUTES.acknowledgeAlert, { params, body: { note: 'On my way' } })).toMatchObject({
    status: 'ACKNOWLEDGED',
  });
});
