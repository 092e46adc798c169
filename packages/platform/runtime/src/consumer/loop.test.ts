import { TOPICS } from '@portent/contracts';
import { Database, migrate } from '@portent/database';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startPostgres } from '../../../../../test/support/data-folder.ts';
import { openTopics } from '../deployment.ts';
import { Health } from '../health.ts';
import tables from '../migrations/001-runtime.sql?raw';
import { claimCheckpoint } from './checkpoints.ts';
import { Consumer } from './loop.ts';

const log = pino({ level: 'silent' });
let postgres;
let database;
let topics;
beforeAll(async () => {
  postgres = await startPostgres();
  database = new Database(postgres.url);
  await Promise.all([1, 2, 3].map(() => migrate(database, { name: 'runtime', migrations: [tables] })));
  await database.query('CREATE TABLE written (service text, number integer)');
  topics = await openTopics({ topicPrefix: 'test', partitions: 1 }, database, log);
});
afterAll(async () => {
  await topics.bus.close();
  await database.close();
  await postgres.stop();
});

const batch = (firstOffset, ...texts) =>
  texts.map((text, index) => ({ offset: firstOffset + index, value: Buffer.from(text) }));
const written = async (service) =>
  (await database.query('SELECT number FROM written WHERE service = $1 ORDER BY number', [service])).map(
    (row) => row.number,
  );

/** Writes each number with its offset, and keeps their sum as its state. `failAt` names a step that throws. */
function adder(service, failAt) {
  const fail = (step) => (step === failAt ? Promise.reject(new Error(`crash in ${step}`)) : undefined);
  const open = (_partition, saved) => {
    const unsaved = [];
    let sum = Number(saved ?? 0);
    return {
      apply(number) {
        unsaved.push(number);
        sum += number;
        if (number < 0) throw new Error('a negative number');
      },
      publish: async () => fail('publish'),
      mustSave: () => true,
      async save(transaction) {
        for (const number of unsaved.splice(0))
          await transaction.query('INSERT INTO written VALUES ($1, $2)', [service, number]);
        await fail('save');
        return { state: [Buffer.from(String(sum))] };
      },
      announce: async () => fail('announce'),
    };
  };
  return new Consumer(
    service,
    { topic: TOPICS.signals, decode: (value) => JSON.parse(value), open },
    database,
    topics,
    new Health(log),
    log,
  );
}

test.each(['publish', 'save', 'announce'])('after a crash in %s, each message is written once', async (step) => {
  const messages = batch(0, '1', '2', '3');
  const crashing = adder(step, step);
  await crashing.open(0);
  await expect(crashing.read(0, messages.slice(0, 2))).rejects.toThrow('crash');

  const next = adder(step);
  await next.read(0, messages.slice(await next.open(0)));
  expect(await written(step)).toEqual([1, 2, 3]);
  const { state } = await claimCheckpoint(database, step, 0);
  expect(String(state)).toBe('6');
});

test('an owner that was replaced cannot write', async () => {
  const [stale, current] = [adder('fenced'), adder('fenced')];
  await stale.open(0);
  await current.open(0);
  await expect(stale.read(0, batch(0, '1'))).rejects.toThrow('another process has taken partition 0');
  await current.read(0, batch(0, '1'));
  expect(await written('fenced')).toEqual([1]);
});

test('a message that cannot be decoded or applied becomes one dead letter, and the others go on', async () => {
  const messages = batch(0, '1', '{\0', '-5', '2');
  const consumer = adder('poisoned');
  await consumer.open(0);
  await expect(consumer.read(0, messages)).rejects.toThrow('a negative number');
  await consumer.open(0);
  await consumer.read(0, messages);

  expect(await written('poisoned')).toEqual([1, 2]);
  const letters = await database.query("SELECT letter FROM runtime.dead_letters ORDER BY letter -> 'offset'");
  expect(letters.map(({ letter }) => letter)).toMatchObject([
    { offset: 1, topic: 'test.internal.signals.v1', payload_base64: btoa('{\0') },
    { offset: 2, reason: 'a negative number' },
  ]);
});

/** Its state is every number so far, each as that many hundred kilobytes. Each batch makes a save due. */
async function collector(service) {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const open = () => {
    let state = [];
    return {
      apply(number) {
        state = number === 0 ? [] : [...state, Buffer.alloc(100_000 * number, number)];
      },
      snapshot: async () => ({ state }),
    };
  };
  const spec = { topic: TOPICS.signals, decode: (value) => JSON.parse(value), open };
  const consumer = new Consumer(service, spec, database, topics, new Health(log), log);
  await consumer.open(0);
  const read = (...given) => {
    vi.advanceTimersByTime(3_600_000);
    return consumer.read(0, batch(...given));
  };
  const savedOffset = async () =>
    (await database.query('SELECT next_offset FROM runtime.checkpoints WHERE service = $1', [service]))[0].next_offset;
  return { consumer, read, savedOffset };
}

test('batches go on while a snapshot is written, and it commits with the offset of its own moment', async () => {
  const { read, savedOffset } = await collector('snapshots');
  await database.transaction(async (sql) => {
    await sql.query("SELECT FROM runtime.checkpoints WHERE service = 'snapshots' FOR UPDATE");
    await read(0, '25', '3');
    await read(2, '7');
  });
  await expect.poll(savedOffset, { timeout: 60_000 }).toBe(2);
  const { state } = await claimCheckpoint(database, 'snapshots', 0);
  expect(state.equals(Buffer.concat([Buffer.alloc(2_500_000, 25), Buffer.alloc(300_000, 3)]))).toBe(true);
});

test('a state that has shrunk keeps no piece of the larger one', async () => {
  const { consumer, read, savedOffset } = await collector('shrinking');
  await read(0, '40');
  await expect.poll(savedOffset, { timeout: 60_000 }).toBe(1);
  await read(1, '0', '1');
  await consumer.stop();
  expect((await claimCheckpoint(database, 'shrinking', 0)).state.equals(Buffer.alloc(100_000, 1))).toBe(true);
});

test('an owner whose snapshot was refused stops reading', async () => {
  const { read, savedOffset } = await collector('refused');
  await claimCheckpoint(database, 'refused', 0);
  let offset = 0;
  const failure = () => read(offset++, '0').catch((error) => error.message);
  await expect.poll(failure, { timeout: 60_000 }).toBe('another process has taken partition 0');
  expect(await savedOffset()).toBe(0);
});

test('a database that a newer version wrote is refused', async () => {
  await expect(migrate(database, { name: 'runtime', migrations: [] })).rejects.toThrow(
    'A newer Portent wrote this database',
  );
});
