import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, portent, Server } from '../support/portent.ts';
import { writeSmallProject } from '../support/small-project.ts';

const [CONNECT, SUBSCRIBE, DISCONNECT] = [1, 8, 14];
/** CONNACK with the property Session Expiry Interval, of 3,600 s. Debian's Mosquitto cannot be set to send one. */
const GRANT_AN_HOUR = Buffer.from([0x20, 8, 0, 0, 5, 0x11, 0, 0, 0x0e, 0x10]);

test('a broker that grants a shorter session than was asked for is named by "doctor" and in the log', async () => {
  const broker = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (packet) => {
        const type = packet[0] >> 4;
        if (type === CONNECT) socket.write(GRANT_AN_HOUR);
        if (type === SUBSCRIBE) socket.write(Buffer.from([0x90, 4, packet[2], packet[3], 0, 1]));
        if (type === DISCONNECT) socket.end();
      }),
  );
  await once(broker.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void broker.close());
  const project = writeSmallProject();
  writeFileSync(
    project,
    readFileSync(project, 'utf8').replace('    hold: 30s', '    mqtt: { topic: "motors/{motor_id}" }'),
  );
  const flags = ['--project', project, '--data-dir', join(dirname(project), 'data')];
  const settings = { MQTT_URL: `mqtt://127.0.0.1:${broker.address().port}` };
  const warning = 'grants a session expiry of 1h, not the 7d';

  expect((await portent(['doctor', ...flags], settings)).stdout).toContain(warning);
  const server = await Server.up(flags, settings);
  onTestFinished(() => server.process.stop());
  await eventually('the subscription', () => server.process.stderr.includes('subscribed to MQTT'));
  expect(server.process.stderr).toContain(warning);
});
