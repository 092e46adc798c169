import { ROUTES } from '@portent/contracts';
import { Database, visitEmbeddedPostgres } from '@portent/database';
import mqtt, { type IClientPublishOptions } from 'mqtt';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Certificates, makeCertificates } from '../support/certificates.ts';
import { startPostgres } from '../support/data-folder.ts';
import { brokers } from '../support/deployments.ts';
import { hasMosquitto, startMosquitto } from '../support/mosquitto.ts';
import { PLANT, sendFlow, writeScratchFile } from '../support/plant.ts';
import { eventually, Server, scratchFolder } from '../support/portent.ts';
import { at } from '../support/small-project.ts';

const PASSWORD = 'mqtt-s3cret-word';
const PUMPS = 10;

type Message = [topic: string, payload: unknown];

const projectWith = (section: string) =>
  writeScratchFile('portent.yaml', PLANT.replace('    grace: 0s\n', `    grace: 0s\n    mqtt: ${section}\n`));
const statusOf = (server: Server) => server.client.call(ROUTES.status);
const subscriptionsOf = (server: Server) => server.process.stderr.split('subscribed to MQTT').length - 1;
const untilSubscribed = (server: Server, times = 1) =>
  eventually('a subscription', () => subscriptionsOf(server) >= times);
const ingestOf = async (server: Server) => (await statusOf(server)).services.find(({ name }) => name === 'ingest');
const untilFailing = (server: Server, text: string) =>
  eventually(text, async () => JSON.stringify(await ingestOf(server)).includes(text));

/** Repeats may arrive, and must then be counted as such. */
async function expectDistinct(server: Server, count: number) {
  const distinct = async () => {
    const { accepted, duplicates } = (await server.drained()).readings;
    return accepted - duplicates;
  };
  await eventually(`${count} readings`, async () => (await distinct()) >= count);
  expect(await distinct()).toBe(count);
}

describe.skipIf(!hasMosquitto)('readings by MQTT', () => {
  let certificates: Certificates;
  let broker: Awaited<ReturnType<typeof startMosquitto>>;

  beforeAll(async () => {
    certificates = makeCertificates();
    broker = await startMosquitto(certificates, PASSWORD);
  });
  afterAll(() => broker?.stop());

  async function publish(messages: Message[], options: IClientPublishOptions = {}) {
    const client = await mqtt.connectAsync(broker.url);
    const textOf = (payload) => (typeof payload === 'string' ? payload : JSON.stringify(payload));
    await Promise.all(
      messages.map(([topic, payload]) => client.publishAsync(topic, textOf(payload), { qos: 1, ...options })),
    );
    await client.endAsync();
  }
  /** Each call gives new readings, one for each pump in each second. */
  function readingSource() {
    const source = {
      count: 0,
      next: (count: number, topicOf: (pump: string) => string) =>
        Array.from({ length: count }, (): Message => {
          const number = source.count++;
          return [topicOf(`p${number % PUMPS}`), { at: at(0, Math.floor(number / PUMPS)), litres: number % 900 }];
        }),
    };
    return source;
  }
  const secured = (MQTT_URL: string) => ({
    MQTT_URL,
    MQTT_USERNAME: 'portent',
    MQTT_PASSWORD: PASSWORD,
    MQTT_TLS_CA_FILE: certificates.ca,
    PORTENT_LOG_LEVEL: 'debug',
  });

  describe('in one process, over TLS with a password', () => {
    const project = projectWith('{ topic: "plant/+/{pump_id}/flow" }');
    const dataDir = scratchFolder();
    const source = readingSource();
    const inPlant = (pump: string) => `plant/north/${pump}/flow`;
    let server: Server;
    const up = async (environment: Record<string, string> = secured(broker.tlsUrl)) => {
      server = await Server.up(['--project', project, '--data-dir', dataDir], environment);
    };
    const readingsOf = (entity_id: string) =>
      server.all(ROUTES.listReadings, { params: { stream: 'flow' }, query: { entity_id } });
    afterAll(() => server?.process.stop());

    test('a wrong password shows in the health and in no log, and HTTP goes on', async () => {
      await up({ ...secured(broker.tlsUrl), MQTT_PASSWORD: `${PASSWORD}-not` });
      await untilFailing(server, 'Check MQTT_USERNAME and MQTT_PASSWORD');
      await sendFlow(server, { ...(source.next(1, inPlant)[0][1] as object), pump_id: 'p0' });
      await expectDistinct(server, 1);
      expect(JSON.stringify(await statusOf(server)) + server.process.stderr).not.toContain(PASSWORD);
      await server.process.stop('SIGKILL');
    });

    test('the topic names the entity, and only what was retained before the subscription is left out', async () => {
      await publish([[inPlant('stale'), { at: at(0), litres: 1 }]], { retain: true });
      await up();
      await untilSubscribed(server);
      await publish([...source.next(1, inPlant), [inPlant('stale'), '']], { retain: true });
      await publish(source.next(8, inPlant), { qos: 0 });
      await publish(source.next(10, inPlant), { qos: 2 });
      await expectDistinct(server, 20);
      expect((await readingsOf('p1')).map(({ values }) => values.litres).sort()).toEqual([1, 11]);
      expect((await statusOf(server)).dead_letters).toBe(0);
    });

    test("what cannot be used is a dead letter, which is replayed under its topic's entity", async () => {
      const [[topic, reading]] = source.next(1, inPlant);
      await publish([
        [topic, '{"at": '],
        [inPlant('liar'), { pump_id: 'p1', at: at(0), litres: 5 }],
        [inPlant('large'), ' '.repeat(9 * 2 ** 20)],
        ...source.next(1, inPlant),
      ]);
      await expectDistinct(server, source.count - 1);
      const letters = (await server.all(ROUTES.listDeadLetters)).sort((a, b) => a.key.localeCompare(b.key));
      expect(letters).toMatchObject([
        { key: 'large', reason: expect.stringContaining('8 MB at most'), truncated: true },
        { key: 'liar', reason: '"pump_id" is "p1", but the topic names "liar"' },
        { key: 'p0', stream: 'flow', topic: `mqtt:flow:${topic}` },
      ]);
      const replay = ({ dead_letter_id: id }, body) =>
        server.client.call(ROUTES.replayDeadLetter, { params: { id }, body });
      await expect(replay(letters[1], {})).rejects.toThrow('but the topic names "liar"');
      await replay(letters[2], { payload: JSON.stringify(reading) });
      await expectDistinct(server, source.count);
      expect(await readingsOf('p0')).toHaveLength(3);
    });

    test('kill -9 in the middle of a stream loses nothing and doubles nothing', async () => {
      const before = (await statusOf(server)).readings.accepted;
      while ((await statusOf(server)).readings.accepted === before) await publish(source.next(1000, inPlant));
      // Writes to the log hang and then fail, so the kill is sure to find messages that are received and not durable.
      const database = new Database((await visitEmbeddedPostgres(dataDir)).url);
      await database.transaction(async (sql) => {
        await sql.query('LOCK bus.segments IN SHARE MODE');
        await publish(source.next(1000, inPlant));
        const waiting = 'FROM pg_locks WHERE NOT granted';
        await eventually('a write to wait', async () => (await sql.query(`SELECT ${waiting}`)).length > 0);
        await server.process.stop('SIGKILL');
        await sql.query(`SELECT pg_terminate_backend(pid, 10000) ${waiting}`);
      });
      await database.close();
      await publish(source.next(3000, inPlant));
      expect(server.process.stderr).not.toContain(PASSWORD);
      // The same session, by another way in.
      await up(secured(broker.wssUrl));
      await untilSubscribed(server);
      await eventually(
        'the last reading',
        async () => (await readingsOf('p3')).length >= Math.floor(source.count / PUMPS),
      );
      await server.drained();
      for (let pump = 0; pump < PUMPS; pump++)
        expect(await readingsOf(`p${pump}`)).toHaveLength(Math.ceil((source.count - pump) / PUMPS));
    });

    test('a broker that is down shows in the health, and what it had queued arrives after its restart', async () => {
      await server.process.stop('SIGKILL');
      await publish(source.next(100, () => inPlant('queued')).filter((_, index) => index % PUMPS === 0));
      await broker.stop();
      await up({
        ...secured(broker.mutualTlsUrl),
        MQTT_TLS_CERT_FILE: certificates.client.cert,
        MQTT_TLS_KEY_FILE: certificates.client.key,
      });
      await untilFailing(server, 'ECONNREFUSED');
      await broker.start();
      await untilSubscribed(server);
      await broker.stop();
      await broker.start();
      await publish([[inPlant('queued'), { at: at(0), litres: 1 }]]);
      await eventually('the queue', async () => (await readingsOf('queued')).length === 11);
      await eventually('health', async () => (await ingestOf(server)).health === 'healthy');
    });

    test('a change of topic loses nothing that is published meanwhile, and ends the old subscription', async () => {
      const before = subscriptionsOf(server);
      const applied = server.command('apply', '--project', projectWith('{ topic: "plant/north/{pump_id}/#" }'));
      let sent = 0;
      const reading = () => ({ at: at(0, sent++), litres: 1 });
      await eventually('the new subscription', async () => {
        await publish([[inPlant('changing'), reading()]]);
        return subscriptionsOf(server) > before;
      });
      expect(await applied).toMatchObject({ status: 0 });
      await publish([
        ['plant/south/unheard/flow', { at: at(0), litres: 1 }],
        ['plant/north/changing/more/levels', reading()],
      ]);
      await eventually('every reading', async () => (await readingsOf('changing')).length === sent);
      expect(await readingsOf('unheard')).toEqual([]);
    });
  });

  test.skipIf(!brokers)(
    'replicas share sessions, and neither a dead replica nor a dropped session strands any',
    async () => {
      const postgres = await startPostgres();
      const environment = {
        MQTT_URL: broker.url,
        KAFKA_BROKERS: brokers,
        DATABASE_URL: postgres.url,
        PORTENT_TOPIC_PREFIX: `mqtt-${process.pid}`,
        PORTENT_PARTITIONS: '2',
      };
      const project = ['--project', projectWith('{ topic: "fleet/{pump_id}", sessions: 2 }')];
      const servers = await Promise.all(
        [[], ['--only', 'ingest']].map((only) => Server.up([...project, ...only], environment)),
      );
      const [whole, replica] = servers;
      const source = readingSource();
      const send = (count: number) => publish(source.next(count, (pump) => `fleet/${pump}`));
      const takenBy = async ({ url }: Server) =>
        Number(
          /portent_readings_total\{stream="flow",outcome="accepted"\} (\d+)/.exec(
            await (await fetch(`${url}/metrics`)).text(),
          )?.[1] ?? 0,
        );
      try {
        await Promise.all(servers.map((server) => untilSubscribed(server)));
        await eventually('both to take readings', async () => {
          await send(100);
          return (await Promise.all(servers.map(takenBy))).every((count) => count > 0);
        });
        await expectDistinct(whole, source.count);
        expect(await takenBy(whole)).toBeLessThan(source.count);

        await replica.process.stop('SIGKILL');
        await send(1000);
        await expectDistinct(whole, source.count);

        // Both sessions hold messages when the project comes to ask for one.
        await whole.process.stop();
        await send(1000);
        const last = await Server.up(['--project', projectWith('{ topic: "fleet/{pump_id}" }')], environment);
        servers.push(last);
        await expectDistinct(last, source.count);
        await eventually('the end of the second session', () => last.process.stderr.includes('ended an MQTT session'));
        await send(100);
        await expectDistinct(last, source.count);
      } finally {
        await Promise.all(servers.map(({ process }) => process.stop()));
        await postgres.stop();
      }
    },
  );
});
