import { spawnSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import { ROUTES } from '@portent/contracts';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { brokers } from '../support/deployments.ts';
import { CODECS, hasKcat } from '../support/kcat.ts';
import { closeThrough, PLANT, plantReadings, rowsOf, writeScratchFile } from '../support/plant.ts';
import { eventually, Server, scratchFolder } from '../support/portent.ts';
import { at } from '../support/small-project.ts';
import { readTopic } from '../support/topic-reader.ts';

const PREFIX = `inlet-${process.pid}`;
const TOPIC = `${PREFIX}.ingest.flow`;

describe.skipIf(!brokers)('the topic that outside producers write', () => {
  const kafka = new kafkajs.Kafka({ brokers: [String(brokers)], logLevel: kafkajs.logLevel.NOTHING });
  const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  const backlog = plantReadings(['a', 'b'], [0, 100], 0.5);
  let server: Server;
  const counts = (accepted: number) =>
    eventually(`${accepted} readings`, async () => {
      const status = await server.drained();
      return status.readings.accepted >= accepted && status;
    });

  /** Sends, and waits for exactly that many more readings. */
  async function taken<Result>(count: number, send: () => Result | Promise<Result>): Promise<Result> {
    const expected = (await server.drained()).readings.accepted + count;
    const result = await send();
    expect((await counts(expected)).readings.accepted).toBe(expected);
    return result;
  }
  /** The pump is only in the key, which librdkafka hashes by CRC-32. */
  function kcat(codec: string, readings: { pump_id: string }[]) {
    const input = readings.map(({ pump_id, ...rest }) => `${pump_id}\t${JSON.stringify(rest)}`).join('\n');
    const args = [
      '-P',
      '-b',
      String(brokers),
      '-t',
      TOPIC,
      '-K',
      '\t',
      '-d',
      'msg',
      '-X',
      `compression.codec=${codec}`,
    ];
    return spawnSync('kcat', args, { input, encoding: 'utf8' });
  }
  async function storedOf(entity_id: string) {
    const readings = await server.all(ROUTES.listReadings, { params: { stream: 'flow' }, query: { entity_id } });
    return readings.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)).map(({ values }) => values.litres);
  }
  const messagesOf = (readings: object[]) =>
    readings.map((reading) => ({ partition: 0, value: JSON.stringify(reading) }));

  beforeAll(async () => {
    const admin = kafka.admin();
    await admin.createTopics({ topics: [{ topic: TOPIC, numPartitions: 3 }], waitForLeaders: false });
    await eventually('the topic', async () => (await admin.listTopics()).includes(TOPIC));
    await admin.disconnect();
    await producer.connect();
    // Each pump is spread over the partitions, and one partition has most of it, so that it takes several fetches.
    const messages = backlog.map((reading, index) => ({
      partition: Math.max(0, (index % 11) - 8),
      value: JSON.stringify(reading),
    }));
    for (let from = 0; from < messages.length; from += 2000)
      await producer.send({ topic: TOPIC, messages: messages.slice(from, from + 2000) });
    const args = ['--project', writeScratchFile('portent.yaml', PLANT), '--data-dir', scratchFolder()];
    server = await Server.up(args, { KAFKA_BROKERS: brokers, PORTENT_TOPIC_PREFIX: PREFIX });
  });
  afterAll(async () => {
    await producer.disconnect();
    await server.process.stop();
  });

  test('one key on different partitions is one entity, and a backlog makes no reading late', async () => {
    expect((await counts(backlog.length)).readings).toMatchObject({ accepted: backlog.length, late: 0, unjudged: 0 });
    await closeThrough(server, 100);
    expect((await rowsOf(server, 'flow_5m', 'a')).map((row) => [row.reading_count, row.revision])).toEqual(
      new Array(20).fill([600, 1]),
    );
  });

  test('the key names the entity, and what cannot be used is a dead letter that holds up nothing', async () => {
    const values = ['{"at": ', { at: at(101), litres: 'much' }, { at: at(101), litres: 7 }];
    const messages = values.map((value) => ({
      key: 'keyed',
      value: typeof value === 'string' ? value : JSON.stringify(value),
    }));
    await producer.send({ topic: TOPIC, messages });
    expect(await counts(backlog.length + 2)).toMatchObject({ dead_letters: 2, readings: { rejected: 2 } });
    expect(
      await server.all(ROUTES.listReadings, { params: { stream: 'flow' }, query: { entity_id: 'keyed' } }),
    ).toMatchObject([{ values: { litres: 7 } }]);
    const letters = await readTopic(String(brokers), `${PREFIX}.dead-letters`);
    await eventually('the letters', () => letters.messages.length === 2).finally(letters.close);
    expect(letters.messages[1].value).toMatchObject({
      topic: TOPIC,
      reason: '"litres" must be a number, but is "much"',
    });
  });

  test('a key that is nearly a field is named in the log, once', async () => {
    const warnings = (key: string) => server.process.stderr.split('\n').filter((line) => line.includes(key));
    for (const [key, pump_id] of [
      ['Litres', 'typo'],
      ['Litres', 'again'],
      ['liters', 'tÿpo'],
    ])
      await taken(1, () =>
        producer.send({ topic: TOPIC, messages: messagesOf([{ pump_id, at: at(101), bar: 1, [key]: 7 }]) }),
      );
    await eventually('the last warning', () => warnings('liters').length > 0);
    expect(warnings('Litres')).toEqual([expect.stringContaining('was not read')]);
  });

  test.skipIf(!hasKcat).each(CODECS)("kcat is read with %s, and with librdkafka's partitioner", async (codec) => {
    const readings = plantReadings([`${codec}-1`, `${codec}-2`, `${codec}-3`], [102, 104], 0.2);
    const { stderr } = await taken(readings.length, () => kcat(codec, readings));
    // librdkafka sends a batch plain if it doubts the broker or gains nothing, and says here what it did.
    expect(stderr).toMatch(new RegExp(`Produce MessageSet with .*, ${codec}\\)`));
    expect(await storedOf(`${codec}-2`)).toEqual(readings.filter((_, at) => at % 3 === 1).map(({ litres }) => litres));
  });

  test('a dead letter is listed, stays while it is still wrong, and is replayed once corrected or discarded', async () => {
    const letters = await server.all(ROUTES.listDeadLetters, { query: { limit: 1 } });
    expect(letters).toMatchObject(Array(2).fill({ stream: 'flow', key: 'keyed' }));
    const paramsOf = (text) => ({ id: letters.find(({ payload }) => payload.endsWith(text)).dead_letter_id });
    const replay = (body) => server.client.call(ROUTES.replayDeadLetter, { params: paramsOf('"much"}'), body });
    await expect(replay({})).rejects.toThrow('It still cannot be used: "litres" must be a number');
    expect(await replay({ payload: JSON.stringify({ at: at(101.5), litres: 9 }) })).toEqual({ replayed: 1 });
    await expect(replay({})).rejects.toThrow('It may have been replayed or discarded');
    await server.client.call(ROUTES.discardDeadLetter, { params: paramsOf('{"at": ') });
    expect((await server.drained()).dead_letters).toBe(0);
    expect(await server.all(ROUTES.listDeadLetters)).toEqual([]);
    const kept = await server.all(ROUTES.listReadings, { params: { stream: 'flow' }, query: { entity_id: 'keyed' } });
    expect(kept.map(({ values }) => values.litres).sort()).toEqual([7, 9]);
  });

  test('a tombstone is passed over, and of overlapping transactions only the committed one counts', async () => {
    const producers = ['a', 'b', 'c'].map((name) =>
      kafka.producer({
        transactionalId: `${PREFIX}-${name}`,
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      }),
    );
    await taken(2, async () => {
      await producer.send({ topic: TOPIC, messages: [{ partition: 0, key: 'gone', value: null }] });
      const transactions = [];
      for (const one of producers) transactions.push(await one.connect().then(() => one.transaction()));
      // The integer 0 as a key looks like the marker of an abort.
      for (const [minute, key] of [
        [105, Buffer.alloc(4)],
        [106, null],
      ] as const) {
        for (const [index, transaction] of transactions.entries()) {
          const [message] = messagesOf([{ pump_id: 'in-transaction', at: at(minute, index), litres: index }]);
          await transaction.send({ topic: TOPIC, messages: [{ ...message, key }] });
        }
      }
      // They end in another order than they began.
      await transactions[2].commit();
      await transactions[1].abort();
      await transactions[0].abort();
    }).finally(() => Promise.all(producers.map((one) => one.disconnect())));
    expect(await storedOf('in-transaction')).toEqual([2, 2]);
    expect((await server.drained()).dead_letters).toBe(0);
  });

  test("what Java's codecs wrote is read, and a batch that expands hugely is one dead letter", async () => {
    const admin = kafka.admin();
    const resource = { type: kafkajs.ConfigResourceTypes.TOPIC, name: TOPIC };
    const huge = Array(33).fill({ partition: 0, value: Buffer.alloc(2 ** 20, ' ') });
    // Another suite in this process may have installed Portent's codec, which only decompresses.
    const gzip = kafkajs.CompressionCodecs[kafkajs.CompressionTypes.GZIP]();
    const compress = async ({ buffer }) => gzipSync(buffer);
    kafkajs.CompressionCodecs[kafkajs.CompressionTypes.GZIP] = () => ({ ...gzip, compress });
    for (const codec of CODECS) {
      // The broker then packs each batch again, with the code of the Java producer.
      const settings = { 'compression.type': codec, 'max.message.bytes': '8000000' };
      const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value }));
      await admin.alterConfigs({ validateOnly: false, resources: [{ ...resource, configEntries }] });
      await eventually('the setting', async () => {
        const resources = [{ ...resource, configNames: ['compression.type'] }];
        const described = await admin.describeConfigs({ includeSynonyms: false, resources });
        return described.resources[0].configEntries[0].configValue === codec;
      });
      // Enough for several of snappy's and lz4's blocks.
      const readings = plantReadings([`java-${codec}`], [107, 109], 0.1);
      await taken(readings.length, async () => {
        await producer.send({ topic: TOPIC, messages: huge, compression: kafkajs.CompressionTypes.GZIP });
        await producer.send({ topic: TOPIC, messages: messagesOf(readings) });
      });
      expect(await storedOf(`java-${codec}`)).toEqual(readings.map(({ litres }) => litres));
    }
    await admin.disconnect();
    const letters = await server.all(ROUTES.listDeadLetters);
    expect(letters.map(({ reason }) => reason)).toEqual(
      Array(4).fill(
        expect.stringMatching(/batch of 33 messages from offset \d+ was passed over: it expands to more than 32 MB/),
      ),
    );
    expect(letters.some(({ payload }) => payload.includes('SNAPPY'))).toBe(true);
  });
});
