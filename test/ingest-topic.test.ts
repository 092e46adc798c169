import { execFileSync, spawnSync } from 'node:child_process';
import { ROUTES } from '@portent/contracts';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { brokers } from './support/deployments.ts';
import { closeThrough, PLANT, plantReadings, rowsOf, writeScratchFile } from './support/plant.ts';
import { eventually, Server, scratchFolder } from './support/portent.ts';
import { at } from './support/small-project.ts';
import { readTopic } from './support/topic-reader.ts';

const PREFIX = `inlet-${process.pid}`;
const TOPIC = `${PREFIX}.ingest.flow`;
const hasKcat = spawnSync('kcat', ['-V']).status === 0 || Boolean(process.env.PORTENT_TEST_ALL);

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

  test.skipIf(!hasKcat).each(['gzip', 'snappy', 'lz4', 'zstd'])('librdkafka is read with %s', async (codec) => {
    const before = (await server.drained()).readings.accepted;
    const input = plantReadings([codec], [102, 104], 0.1)
      .map((reading) => JSON.stringify(reading))
      .join('\n');
    execFileSync('kcat', ['-P', '-b', String(brokers), '-t', TOPIC, '-X', `compression.codec=${codec}`], { input });
    expect((await counts(before + input.split('\n').length)).dead_letters).toBe(2);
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
});
