// `portent doctor` before a rollout, `portent dead-letters`, and what keeps two Portents apart.
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { Database, startEmbeddedPostgres } from '@portent/database';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { makeCertificates } from '../support/certificates.ts';
import { brokers } from '../support/deployments.ts';
import { hasMosquitto, startMosquitto } from '../support/mosquitto.ts';
import { COLD_CHAIN, eventually, Process, portent, Server, scratchFolder } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

const folder = scratchFolder();
/** Hangs up on every caller, as if no Portent were there. */
const nobody = createServer((socket) => socket.once('data', () => socket.destroy()));
let postgres;
let admin: Database;

beforeAll(async () => {
  await once(nobody.listen(0, '127.0.0.1'), 'listening');
  postgres = await startEmbeddedPostgres(join(folder, 'server'));
  admin = new Database(postgres.url);
});
afterAll(async () => {
  nobody.close();
  await admin.close();
  await postgres.stop();
});

async function doctor(args: string[], environment = {}) {
  const PORTENT_URL = `http://127.0.0.1:${nobody.address().port}`;
  const run = await portent(['doctor', ...args], { PORTENT_URL, ...environment });
  return { ...run, lines: run.stdout.split('\n') };
}

const linesLike = (...patterns: RegExp[]) => expect.arrayContaining(patterns.map((one) => expect.stringMatching(one)));

describe('on a data folder', () => {
  const dataDir = join(folder, 'data');
  const args = ['--project', COLD_CHAIN, '--data-dir', dataDir];

  test('doctor passes a first start, and creates nothing', async () => {
    expect(await doctor(args)).toMatchObject({
      status: 0,
      lines: linesLike(/^ok +project/, /disk: .* free/, /^ok +autoencoder: its initial model/, /none is running/),
    });
    const { status, lines } = await doctor([
      '--project',
      writeSmallProject(),
      '--data-dir',
      dataDir,
      '--host',
      '0.0.0.0',
    ]);
    expect([status, lines]).toEqual([1, linesLike(/^problem +settings: .*Set PORTENT_API_KEY/)]);
    expect(existsSync(dataDir)).toBe(false);
  });

  test('of two that start at the same instant on a new folder, one runs and the other is refused', async () => {
    const both = [1, 2].map(() => new Process(['up', '--port', '0', ...args]));
    try {
      const loser = await Promise.race(both.map((one) => one.exited.then(() => one)));
      expect([await loser.exited, loser.stderr]).toEqual([1, expect.stringContaining('Another Portent is using')]);
      const [url] = await both[1 - both.indexOf(loser)].printed(/http:\S+(?=\n)/);
      expect(await doctor(args, { PORTENT_URL: url })).toMatchObject({
        status: 0,
        lines: linesLike(
          /^ok +schemas: all are/,
          /^ok +autoencoder: version 1 loads/,
          /^ok +services: all are healthy/,
        ),
      });
    } finally {
      await Promise.all(both.map((one) => one.stop()));
    }
  });

  test('doctor finds a project that breaks a released model, a model that does not load, and a migration', async () => {
    const changed = join(folder, 'changed.yaml');
    const text = readFileSync(COLD_CHAIN, 'utf8');
    writeFileSync(changed, text.replace('mean(temperature_condenser)', 'max(temperature_condenser)'));
    await change(`ALTER TABLE model_registry.files DISABLE TRIGGER USER;
      UPDATE model_registry.files SET data = 'no model' WHERE sha256 IN
        (SELECT files -> 0 ->> 'sha256' FROM model_registry.versions WHERE model_id = 'autoencoder');
      DELETE FROM ingest.migrations WHERE version > 1`);
    expect(await doctor(['--project', changed, '--data-dir', dataDir])).toMatchObject({
      status: 1,
      lines: linesLike(
        /^problem +project: "up" would run revision 1/,
        /Version 1 of dbscan_cohort takes temp_condenser_mean/,
        /^problem +autoencoder: version 1 is released, and fails/,
        /^warning +schemas: "up" will migrate ingest from 1 to/,
      ),
    });
    expect(existsSync(join(dataDir, 'postgres/data/postmaster.pid'))).toBe(false);
  });

  test('a database that is newer than the code is refused by doctor and by up', async () => {
    await change('INSERT INTO model_registry.migrations SELECT max(version) + 1 FROM model_registry.migrations');
    const newer = expect.stringContaining('A newer Portent wrote this database: its schema "model_registry"');
    expect(await doctor(args)).toMatchObject({ status: 1, stdout: newer });
    expect(await portent(['up', '--port', '0', ...args])).toMatchObject({ status: 1, stderr: newer });
  });

  async function change(statements: string): Promise<void> {
    const embedded = await startEmbeddedPostgres(dataDir);
    const database = new Database(embedded.url);
    await database.query(statements).finally(() => database.close().then(embedded.stop));
  }
});

test("doctor names what a role lacks in the user's Postgres, and keeps its password to itself", async () => {
  await admin.query("CREATE ROLE narrow LOGIN PASSWORD 'a-secret' CONNECTION LIMIT 20");
  const args = ['--project', writeSmallProject()];
  const urlWith = (password: string) => ({ DATABASE_URL: postgres.url.replace(/portent:\w+/, `narrow:${password}`) });
  const [narrow, wrong] = await Promise.all(['a-secret', 'no-secret'].map((word) => doctor(args, urlWith(word))));
  expect(narrow).toMatchObject({
    status: 1,
    lines: linesLike(
      /GRANT CREATE ON DATABASE postgres TO narrow/,
      /^problem +connections: .* allows 20.* role narrow/,
    ),
  });
  expect(wrong).toMatchObject({ status: 1, lines: linesLike(/^problem +postgres: .*password.*Check DATABASE_URL/) });
  expect(JSON.stringify([narrow, wrong])).not.toContain('-secret');
});

test.skipIf(!hasMosquitto)('doctor tries the MQTT broker, and misses one that the project needs', async () => {
  const certificates = makeCertificates();
  const broker = await startMosquitto(certificates, 'a-secret');
  try {
    const project = writeSmallProject();
    const topic = 'key: motor_id\n    mqtt: { topic: "motors/{motor_id}" }';
    writeFileSync(project, readFileSync(project, 'utf8').replace('key: motor_id', topic));
    const args = ['--project', project, '--data-dir', join(folder, 'none')];
    const secured = { MQTT_URL: broker.tlsUrl, MQTT_TLS_CA_FILE: certificates.ca, MQTT_USERNAME: 'portent' };
    const settings = [{ ...secured, MQTT_PASSWORD: 'a-secret' }, { ...secured, MQTT_PASSWORD: 'no-secret' }, {}];
    expect(await Promise.all(settings.map((environment) => doctor(args, environment)))).toMatchObject([
      { status: 0, lines: linesLike(/^ok +mqtt: .* 1 subscription/) },
      { status: 1, lines: linesLike(/^problem +mqtt: .*Check MQTT_USERNAME and MQTT_PASSWORD/) },
      { status: 1, lines: linesLike(/^problem +mqtt: .*Set MQTT_URL/) },
    ]);
  } finally {
    await broker.stop();
  }
});

describe.skipIf(!brokers)('on Kafka', () => {
  const kafka = new kafkajs.Kafka({ brokers: [String(brokers)], logLevel: kafkajs.logLevel.NOTHING });
  const prefix = `care-${process.pid}`;
  const args = () => ['--project', writeSmallProject(), '--data-dir', join(folder, 'on-kafka')];

  test('doctor finds topics that are unfit or cannot be made, and neither creates nor writes any', async () => {
    const topics = Object.entries({
      'internal.accepted.v1': ['retention.ms', '60000'],
      alerts: ['cleanup.policy', 'compact'],
      scores: ['max.message.bytes', '50000'],
      predictions: ['retention.ms', '60000'],
    }).map(([topic, [name, value]]) => ({
      topic: `${prefix}-unfit.${topic}`,
      numPartitions: topic === 'predictions' ? 1 : 2,
      configEntries: [{ name, value }],
    }));
    const client = kafka.admin();
    const ours = async () => (await client.listTopics()).filter((name) => name.startsWith(prefix));
    try {
      await client.createTopics({ topics, waitForLeaders: false });
      await eventually('the topics', async () => (await ours()).length === topics.length);
      const environment = { KAFKA_BROKERS: brokers, PORTENT_PARTITIONS: '2' };
      const [fresh, unfit] = await Promise.all([
        doctor(args(), { ...environment, PORTENT_TOPIC_PREFIX: prefix }),
        doctor(args(), { ...environment, PORTENT_TOPIC_PREFIX: `${prefix}-unfit`, KAFKA_REPLICATION_FACTOR: '3' }),
      ]);
      expect(fresh).toMatchObject({ status: 0, lines: linesLike(/^ok +kafka: .*will create 11 topics/) });
      expect(unfit).toMatchObject({
        status: 1,
        lines: linesLike(
          /^problem .*would not create .*KAFKA_REPLICATION_FACTOR to 1 at most/,
          /^problem .*alerts has cleanup.policy=compact/,
          /^problem .*predictions has 1 partitions/,
          /^problem .*scores: max.message.bytes is 50000/,
          /^problem .*accepted.v1: messages are kept .* Raise retention.ms/,
        ),
      });
      expect(await ours()).toHaveLength(topics.length);
      expect(await client.fetchTopicOffsets(topics[0].topic)).toMatchObject([{ high: '0' }, { high: '0' }]);
    } finally {
      await client.disconnect();
    }
  });

  test('dead letters are listed, shown, replayed and discarded', async () => {
    const environment = { KAFKA_BROKERS: brokers, PORTENT_TOPIC_PREFIX: prefix };
    const server = await Server.up(args(), environment);
    const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
    try {
      const reading = (rest: object) => JSON.stringify({ motor_id: 'm1', at: at(0), ...rest });
      const texts = [reading({ volts: 'high' }), 'no json', reading({ at: at(1), volts: 1, amps: 'low' })];
      await producer.connect();
      const send = { topic: `${prefix}.ingest.power`, messages: texts.map((value) => ({ value, partition: 0 })) };
      await eventually('the topic', () => producer.send(send).catch(() => false));
      const listed = () => server.all(ROUTES.listDeadLetters);
      await eventually('the letters', async () => (await listed()).length === texts.length);
      const ids = (await listed()).sort((a, b) => a.offset - b.offset).map((letter) => letter.dead_letter_id);
      const letters = (...words: string[]) => server.command('dead-letters', ...words);

      const [list, shown, payload, checked] = await Promise.all([
        letters(),
        letters('show', ids[0]),
        letters('show', ids[0], '--payload'),
        doctor(args(), { ...environment, PORTENT_URL: server.url }),
      ]);
      expect(list.stdout).toMatch(new RegExp(`${ids[0]} .*ingest.power .*"volts" must be a number`));
      expect(shown.stdout).toContain('partition 0, offset 0');
      expect(checked, checked.stdout).toMatchObject({
        status: 0,
        lines: linesLike(/^ok +topics/, /^warning +dead letters: 3/),
      });

      const file = join(folder, 'corrected.json');
      writeFileSync(file, payload.stdout.replace('"high"', '230'));
      expect(await letters('replay', ids[0], '--file', file)).toMatchObject({ stdout: 'Replayed 1 reading.\n' });
      // Without the field that was wrong, the third can be used as it is.
      const project = writeSmallProject();
      writeFileSync(project, readFileSync(project, 'utf8').replace('amps: { unit: A }', 'amps: { from: current }'));
      expect(await server.command('apply', '--project', project)).toMatchObject({ status: 0 });
      expect(await letters('replay', '--all')).toMatchObject({
        status: 1,
        stdout: 'Replayed 1 reading of 1 dead letter.\n',
        stderr: expect.stringContaining(`${ids[1]}: It still cannot be used`),
      });
      expect(await letters('discard', ids[1])).toMatchObject({ status: 0 });
      expect(await server.drained()).toMatchObject({ dead_letters: 0, readings: { accepted: 2 } });
    } finally {
      await producer.disconnect();
      await server.process.stop();
    }
  });
});
