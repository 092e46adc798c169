// Kafka compacts, deletes, forgets and limits. Portent must read on, and say what was lost.
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { Database, visitEmbeddedPostgres } from '@portent/database';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { brokers } from '../support/deployments.ts';
import { hasKcat } from '../support/kcat.ts';
import { writeScratchFile } from '../support/plant.ts';
import { eventually, Server } from '../support/portent.ts';
import { at } from '../support/small-project.ts';

const PREFIX = `losses-${process.pid}`;
const numbered = (count: number, write: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => write(index)).join(', ');
const projectText = (calculated = '') => `version: 1
name: plant
entities: { pump: {} }
streams:
  flow: { entity: pump, key: id, time: at, fields: { litres: {} }, calculated: { ${calculated} } }
  state: { entity: pump, key: id, time: at, fields: { litres: {} } }
  notes: { entity: pump, key: id, time: at, fields: { ${numbered(300, (field) => `t${field}: { type: string }`)} } }
rules: { flood: { stream: flow, when: litres > 1e6 } }
`;

describe.skipIf(!brokers || !hasKcat)('on Kafka', () => {
  const kafka = new kafkajs.Kafka({ brokers: [String(brokers)], logLevel: kafkajs.logLevel.NOTHING });
  const [admin, producer] = [
    kafka.admin(),
    kafka.producer({
      idempotent: true,
      metadataMaxAge: 200,
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    }),
  ];
  const path = writeScratchFile('portent.yaml', projectText());
  let server: Server;
  let second = 0;

  async function up(project = path): Promise<void> {
    const settings = { KAFKA_BROKERS: brokers, PORTENT_TOPIC_PREFIX: PREFIX, PORTENT_PARTITIONS: '1' };
    server = await Server.up(['--project', project, '--data-dir', join(dirname(path), 'data')], settings);
  }
  const readings = (count: number, id = 'p', litres = 1) =>
    Array.from({ length: count }, () => ({ id, at: at(0, second++), litres }));
  const produce = (stream: string, some: object[], partition = 0) =>
    producer.send({
      topic: `${PREFIX}.ingest.${stream}`,
      messages: some.map((one) => ({ partition, key: one.id, value: JSON.stringify(one) })),
    });
  const send = (stream: string, body: object[]) =>
    server.client.call(ROUTES.sendReadings, { params: { stream }, body });
  const acceptedBy = async (stream: string) =>
    (await server.client.call(ROUTES.status)).streams.find(({ name }) => name === stream).readings.accepted;
  const alerted = (entity_id: string) =>
    eventually(
      `an alert for ${entity_id}`,
      async () => (await server.all(ROUTES.listAlerts, { query: { entity_id } }))[0],
    );
  async function create(topic: string, settings = {}): Promise<void> {
    const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value }));
    await eventually('a new topic', () =>
      admin.createTopics({ topics: [{ topic, numPartitions: 1, configEntries }], waitForLeaders: false }),
    );
    await eventually('its leader', () => admin.fetchTopicOffsets(topic).catch(() => false));
  }
  async function recreate(name: string): Promise<void> {
    await admin.deleteTopics({ topics: [`${PREFIX}.${name}`] });
    await create(`${PREFIX}.${name}`);
  }

  beforeAll(async () => {
    await Promise.all([admin.connect(), producer.connect()]);
    const topic = `${PREFIX}.ingest.state`;
    await create(topic, {
      'cleanup.policy': 'compact',
      'segment.bytes': String(2 ** 20),
      'min.cleanable.dirty.ratio': '0',
    });
    const large = () => readings(1, 'often').map((one) => ({ ...one, padding: 'x'.repeat(700_000) }));
    // A producer's last batch stays even when compaction has emptied it. This one ends a segment, so a fetch brings nothing else.
    const other = kafka.producer({ idempotent: true, createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
    await other.connect();
    await produce('state', [...readings(1, 'kept'), ...readings(300, 'often'), ...large()]);
    await other.send({
      topic,
      messages: readings(50, 'often').map((one) => ({ key: one.id, value: JSON.stringify(one) })),
    });
    await other.disconnect();
    for (let segment = 0; segment < 2; segment++) await produce('state', large());
    const dump = () => spawnSync('kcat', ['-C', '-b', String(brokers), '-t', topic, '-e', '-q', '-f', '.']).stdout;
    await eventually('compaction', () => dump().length < 300);
    await up();
  });
  afterAll(async () => {
    await Promise.all([admin.disconnect(), producer.disconnect(), server.process.stop()]);
  });

  test('a compacted topic is read past its gaps', async () => {
    await produce('state', readings(1, 'last'));
    const stored = (entity_id: string) =>
      server.all(ROUTES.listReadings, { params: { stream: 'state' }, query: { entity_id } });
    await eventually('the last message', async () => (await stored('last')).length > 0);
    expect(await stored('kept')).toHaveLength(1);
    expect((await server.drained()).lost_messages).toBe(0);
  });

  test('a partition that is added is read', async () => {
    await admin.createPartitions({ topicPartitions: [{ topic: `${PREFIX}.ingest.flow`, count: 2 }] });
    // kafkajs sends nothing, and reports no error, for a partition that it has not heard of yet.
    await eventually(
      'the partition',
      async () => (await produce('flow', readings(1, 'added', 2e6), 1).catch(() => [])).length > 0,
    );
    await alerted('added');
  });

  test('one oversized reading costs only itself', async () => {
    const texts = (count: number) =>
      Object.fromEntries(Array.from({ length: count }, (_, field) => [`t${field}`, `${field}`.padEnd(2000, '€')]));
    const receipt = await send(
      'notes',
      [1, 300, 130, 130].map((count) => ({ id: 'n', at: at(0, second++), ...texts(count) })),
    );
    expect(receipt).toMatchObject({
      accepted: 3,
      rejected: [{ index: 1, reason: expect.stringContaining('a reading may have') }],
    });
    await server.drained();
  });

  test('input that retention deleted unread is counted and raises an alert', async () => {
    await server.process.stop();
    const topic = `${PREFIX}.ingest.flow`;
    await produce('flow', [...readings(7), ...readings(1, 'survivor', 2e6)]);
    // The client must know the topic's leaders first.
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '7' }] });
    await up();
    await alerted('survivor');
    expect(await alerted(topic)).toMatchObject({
      rule: 'lost_input',
      description: expect.stringContaining('7 messages'),
    });
    expect((await server.drained()).lost_messages).toBe(7);
  });

  test('a frame that calculated fields make too large is split', async () => {
    const body = Array.from({ length: 2000 }, (_, row) => ({
      id: `big${row}`,
      at: at(0, second),
      litres: row === 1999 ? 2e6 : Math.PI * row,
    }));
    const grown = writeScratchFile(
      'portent.yaml',
      projectText(numbered(150, (field) => `c${field}: litres / ${field + 3}`)),
    );
    // A process that dies at once leaves the frame to one that has the new fields.
    const database = new Database((await visitEmbeddedPostgres(join(dirname(path), 'data'))).url);
    await database.transaction(async (sql) => {
      await sql.query('LOCK feature_store.entities');
      await send('flow', body);
      await server.process.stop('SIGKILL');
    });
    await database.close();
    await up(grown);
    await alerted('big1999');
    expect((await server.drained()).readings.duplicates).toBe(0);
  });

  test('an input topic that is deleted is made again, and read from its start', async () => {
    await admin.deleteTopics({ topics: [`${PREFIX}.ingest.notes`] });
    const note = { id: 'again', at: at(0, second), t0: 'x' };
    const before = await acceptedBy('notes');
    await eventually('the topic', async () => (await admin.listTopics()).includes(`${PREFIX}.ingest.notes`));
    await eventually('its leader', () => produce('notes', [note]).catch(() => false));
    await eventually('the reading', async () => (await acceptedBy('notes')) > before);
  });

  test.each(['internal.accepted.v1', 'internal.readings.v1', 'internal.signals.v1'])(
    'readings that follow a recreation of %s are not skipped',
    async (name) => {
      await server.drained();
      await recreate(name);
      await eventually('a reading to be taken', () => send('flow', readings(1, name, 2e6)).catch(() => false));
      await alerted(name);
      expect(await alerted(`${PREFIX}.${name}`)).toMatchObject({
        rule: 'lost_input',
        description: expect.stringContaining('backwards'),
      });
    },
  );

  test('nor are those of a log that has grown past the old position while nobody read it', async () => {
    const { high } = (await admin.fetchTopicOffsets(`${PREFIX}.internal.signals.v1`))[0];
    await server.drained();
    await server.process.stop();
    await recreate('internal.signals.v1');
    const detections = [
      { rule: 'flood', entity_id: 'unread', event: 'fired', time_ms: Date.parse(at(0, second)), evidence: [] },
    ];
    const signals = [
      { kind: 'detections', source: 'predictions', sequence: 0, detections },
      ...new Array(Number(high) + 100).fill({ kind: 'assessments', assessments: [] }),
    ];
    await producer.send({
      topic: `${PREFIX}.internal.signals.v1`,
      messages: signals.map((signal) => ({ value: JSON.stringify(signal) })),
    });
    await up();
    await alerted('unread');
  });
});
