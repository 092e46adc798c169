// Times how fast Portent empties a backlog of MQTT messages at QoS 1, and checks that each reading arrived once.
import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { makeCertificates } from '@portent/test/certificates';
import { startMosquitto } from '@portent/test/mosquitto';
import { eventually, Server, scratchFolder } from '@portent/test/portent';
import mqtt from 'mqtt';
import { MACHINE } from './machine.ts';

const DEVICES = 1000;
const MESSAGES_EACH = 100;
const PROJECT = `version: 1
name: bench
entities: { device: {} }
streams:
  telemetry:
    entity: device
    key: device_id
    time: at
    mqtt: { topic: "plant/{device_id}" }
    fields: { heat: {}, load: {} }
`;

const folder = scratchFolder();
process.env.TMPDIR = folder;
const project = join(folder, 'portent.yaml');
writeFileSync(project, PROJECT);
const broker = await startMosquitto(makeCertificates(), 'unused');
const up = async () => {
  const started = await Server.up(['--project', project, '--data-dir', join(folder, 'data')], { MQTT_URL: broker.url });
  await eventually('the subscription', () => started.process.stderr.includes('subscribed to MQTT'));
  return started;
};

let server: Server | undefined;
try {
  await (await up()).process.stop();
  const publisher = await mqtt.connectAsync(broker.url);
  for (let second = 0; second < MESSAGES_EACH; second++) {
    const reading = JSON.stringify({ at: new Date(Date.UTC(2024, 0, 1, 0, 0, second)), heat: second, load: 0.5 });
    const sent = Array.from({ length: DEVICES }, (_, id) =>
      publisher.publishAsync(`plant/d${id}`, reading, { qos: 1 }),
    );
    await Promise.all(sent);
  }
  await publisher.endAsync();

  server = await up();
  const { client } = server;
  const accepted = async () => (await client.call(ROUTES.status)).readings.accepted;
  const [before, startMs, total] = [await accepted(), performance.now(), DEVICES * MESSAGES_EACH];
  await eventually('the backlog', async () => (await accepted()) >= total);
  const rate = ((total - before) / (performance.now() - startMs)) * 1000;
  const { readings } = await server.drained();
  assert.deepEqual([readings.accepted - readings.duplicates, readings.unjudged], [total, 0]);
  console.log(`${MACHINE}\n${Math.round(rate)} messages a second, of one reading each`);
} finally {
  await server?.process.stop();
  await broker.stop();
  rmSync(folder, { recursive: true });
}
