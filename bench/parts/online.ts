// Times invocations, the scoring of each event, and the memory of many models. Each result is checked.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import type { Server } from '@portent/test/portent';
import { readTopic } from '@portent/test/topic-reader';
import { release } from '@portent/test/uploads';
import { isoTime, MINUTE_MS, SECOND_MS } from '@portent/time';
import type { Bench } from '../harness/bench.ts';
import { withKafka } from '../harness/kafka.ts';
import { onKafka, withPortent } from '../harness/portent.ts';
import { poster } from '../http.ts';
import { perSecond, residentMegabytes, sum } from '../machine.ts';
import { boostedTrees } from '../trees.ts';

type Kafka = ReturnType<typeof onKafka>;

const ACCOUNTS = 10_000;
const SEND_EVERY_MS = 100;
const POLL_MS = 20;
const FEATURES = ['mean', 'min', 'max', 'sum', 'first', 'last'];
const PROJECT = {
  version: 1,
  name: 'payments',
  entities: { account: {} },
  streams: {
    payments: {
      ...{ entity: 'account', key: 'account_id', time: 'at' },
      fields: { amount: {}, items: {}, distance: {} },
      calculated: { usual: 'mean(amount, 1h)' },
    },
  },
  features: {
    recent: {
      stream: 'payments',
      window: '1m',
      ttl: '1h',
      aggregate: Object.fromEntries(FEATURES.map((name) => [name, `${name}(amount)`])),
    },
  },
  rules: { risky: { model: 'risk', when: 'prediction > 99' } },
  models: { risk: { stream: 'payments' } },
};
const INPUTS = ['amount', 'items', 'distance', 'usual', ...FEATURES.map((name) => `recent.${name}`)];
const manifest = { task: 'regression', inputs: { X: INPUTS }, lookups: [{ from: 'recent' }] };
const trees = boostedTrees(1, INPUTS.length);

/** Each account always pays the same, so that its features are known. */
const payment = (index: number) => {
  const account = (index * 7919) % ACCOUNTS;
  return { account_id: `account-${account}`, amount: account % 97, items: index % 7, distance: index % 89 };
};
const isNear = (value: number, expected: number) =>
  assert(Math.abs(value - expected) < 1e-3, `${value} is not ${expected}`);

export const invocations = (bench: Bench) =>
  bench.repeat(() => withPortent(PROJECT, {}, (server) => invoke(bench, server)));
export const events = (bench: Bench) => bench.repeat(() => withPortent(PROJECT, {}, (server) => score(bench, server)));
export const eventsOnKafka = (bench: Bench) =>
  withKafka(({ brokers }) =>
    bench.repeat(() => {
      const settings = onKafka(brokers);
      return withPortent(PROJECT, settings, (server) => score(bench, server, settings));
    }),
  );
export const manyModels = (bench: Bench) =>
  bench.repeat(() => withPortent(PROJECT, {}, (server) => loadMany(bench, server)));

async function loadHistory(server: Server): Promise<void> {
  const at = isoTime(Date.now() - 20 * MINUTE_MS);
  const body = Array.from({ length: ACCOUNTS }, (_, index) => ({ ...payment(index), at }));
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'payments' }, query: { history: true }, body });
  await server.drained();
  await release(server, 'risk', { model: trees.file, manifest });
}

async function invoke(bench: Bench, server: Server): Promise<void> {
  const [warmUps, timed] = bench.size([3000, 10_000], [10, 100]);
  await loadHistory(server);
  const { post, close } = poster(server.url);
  const timesMs: number[] = [];
  for (let index = 0; index < warmUps + timed; index++) {
    const row = { ...payment(index), usual: 5 };
    const startMs = performance.now();
    const answer = await post('/api/v1/models/risk/invocations', JSON.stringify({ dataframe_records: [row] }));
    if (index >= warmUps) timesMs.push(performance.now() - startMs);
    isNear(
      JSON.parse(answer).predictions[0],
      trees.predict([row.amount, row.items, row.distance, 5, ...FEATURES.map(() => row.amount)]),
    );
  }
  bench.table.addDelays('Invocation with a look-up, one at a time', timesMs, [50, 95, 99]);
  close();
}

function inference(model: typeof trees, value: number) {
  const data = INPUTS.map((_, column) => (value * (column + 1)) % 100);
  const body = JSON.stringify({ inputs: [{ name: 'X', datatype: 'FP32', shape: [1, data.length], data }] });
  const expected = model.predict(data);
  return async (post: ReturnType<typeof poster>['post'], name: string) =>
    isNear(JSON.parse(await post(`/v2/models/${name}/infer`, body)).outputs[0].data[0], expected);
}

/** Events are sent by the clock, whatever has been answered, and each carries the time at which it was due. */
async function score(bench: Bench, server: Server, kafka?: Kafka): Promise<void> {
  // The first seconds are not timed, since Node and a fresh broker compile their code meanwhile.
  const [rate, warmUpSeconds, seconds] = bench.size([10_000, 30, 120], [100, 1, 2]);
  await loadHistory(server);
  const { post, close } = poster(server.url);
  const size = (rate * SEND_EVERY_MS) / SECOND_MS;
  const startMs = Date.now() + 5 * SECOND_MS;
  const dueMs = Array.from(
    { length: ((warmUpSeconds + seconds) * SECOND_MS) / SEND_EVERY_MS },
    (_, at) => startMs + at * SEND_EVERY_MS,
  );
  const delaysMs: number[] = [];
  const seen = (timeMs: number) => timeMs >= startMs + warmUpSeconds * SECOND_MS && delaysMs.push(Date.now() - timeMs);
  const watching = kafka ? watchTopic(kafka, dueMs.length * size, seen) : watchAccount(server, dueMs, seen);
  const sending: Promise<unknown>[] = [];
  for (const [round, timeMs] of dueMs.entries()) {
    const batch = Array.from({ length: size }, (_, index) => ({
      ...payment(index && round * size + index),
      at: timeMs,
    }));
    await sleep(timeMs - Date.now());
    sending.push(post('/api/v1/streams/payments/readings', JSON.stringify(batch)));
  }
  await Promise.all([...sending, watching]);
  await server.drained();
  close();

  const [usage] = (await server.client.call(ROUTES.getUsage, { params: { name: 'risk' } })).items;
  assert.deepEqual([usage.rows, usage.errors], [dueMs.length * size, 0]);
  const { items } = await server.client.call(ROUTES.listPredictions, {
    query: { model_id: 'risk', entity_id: 'account-0', limit: 1 },
  });
  isNear(Number(items[0].prediction), trees.predict(INPUTS.map(() => 0)));
  const work = `Scoring ${perSecond(rate, 'events')}, until ${kafka ? 'read from the topic' : 'listed'}`;
  bench.table.addDelays(work, delaysMs, [50, 95, 99]);
}

async function watchTopic(kafka: Kafka, count: number, seen: (timeMs: number) => void): Promise<void> {
  let left = count;
  const topic = await readTopic(kafka.KAFKA_BROKERS, `${kafka.PORTENT_TOPIC_PREFIX}.predictions`, ({ value }) => {
    left--;
    seen(Date.parse(value.time));
  });
  while (left > 0) await sleep(POLL_MS);
  await topic.close();
}

/** The embedded log has no outside readers, so this polls for the account that has an event in every request. */
async function watchAccount({ client }: Server, dueMs: number[], seen: (timeMs: number) => void): Promise<void> {
  for (let next = 0; next < dueMs.length; await sleep(POLL_MS)) {
    const { items } = await client.call(ROUTES.listPredictions, {
      query: { model_id: 'risk', entity_id: 'account-0', from: isoTime(dueMs[next]), limit: 1 },
    });
    while (items.length > 0 && dueMs[next] <= Date.parse(items[0].time)) seen(dueMs[next++]);
  }
}

async function loadMany(bench: Bench, server: Server): Promise<void> {
  const count = bench.size(150, 3);
  const models = Array.from({ length: count }, (_, seed) => boostedTrees(seed, INPUTS.length));
  for (const [seed, { file }] of models.entries()) await release(server, `model-${seed}`, { model: file });
  const { post, close } = poster(server.url);
  for (let round = 0; round < 20; round++)
    await Promise.all(models.map((model, seed) => inference(model, round)(post, `model-${seed}`)));
  close();
  assert.equal((await server.client.call(ROUTES.repositoryIndex)).filter(({ reason }) => reason === '').length, count);
  const work = `Memory with ${count} models of ${Math.round(trees.file.length / 1000)} kB, all loaded`;
  bench.table.add({ work, unit: 'MB' }, sum(residentMegabytes(Number(server.process.child.pid))));
}
