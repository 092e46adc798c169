// Times invocations, inference, the scoring of each event, and the memory of many models. Each result is checked.
import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { ROUTES } from '@portent/contracts';
import { startKafka } from '@portent/test/kafka';
import { Server, scratchFolder } from '@portent/test/portent';
import { readTopic } from '@portent/test/topic-reader';
import { release } from '@portent/test/uploads';
import { isoTime, MINUTE_MS, SECOND_MS } from '@portent/time';
import { percentiles, poster } from './http.ts';
import { MACHINE, perSecond, residentMegabytes } from './machine.ts';
import { boostedTrees } from './trees.ts';

const { values: flags } = parseArgs({
  options: {
    rate: { type: 'string', default: '10000' },
    seconds: { type: 'string', default: '120' },
    gap: { type: 'string' },
    only: { type: 'string' },
    kafka: { type: 'boolean', default: false },
  },
});
const [rate, seconds] = [flags.rate, flags.seconds].map(Number);
assert(rate >= 100 && seconds >= 1, 'Expected --rate 100 and --seconds 1, or more.');

const ACCOUNTS = 10_000;
const MODELS = 150;
const [WARM_UPS, INVOCATIONS] = [3000, 10_000];
const [CONNECTIONS, INFERENCES] = [32, 60_000];
const SEND_EVERY_MS = 100;
/** Not timed, since Node and a fresh broker compile their code meanwhile. */
const WARM_UP_SECONDS = 30;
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
const manifest = { task: 'regression', inputs: { X: INPUTS }, lookups: [{ from: 'recent', gap: flags.gap }] };
const trees = boostedTrees(1, INPUTS.length);

/** Each account always pays the same, so that its features are known. */
const payment = (index: number) => {
  const account = (index * 7919) % ACCOUNTS;
  return { account_id: `account-${account}`, amount: account % 97, items: index % 7, distance: index % 89 };
};
const isNear = (value: number, expected: number) =>
  assert(Math.abs(value - expected) < 1e-3, `${value} is not ${expected}`);

async function withPortent(work: (server: Server) => Promise<void>): Promise<void> {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'portent.yaml'), JSON.stringify(PROJECT));
  const environment = { KAFKA_BROKERS: kafka?.brokers, PORTENT_TOPIC_PREFIX: `bench${++starts}` };
  const server = await Server.up(
    ['--project', join(folder, 'portent.yaml'), '--data-dir', join(folder, 'data')],
    environment,
  );
  try {
    await work(server);
  } finally {
    await server.process.stop();
    rmSync(folder, { recursive: true });
  }
}

async function loadHistory(server: Server): Promise<void> {
  const at = isoTime(Date.now() - 20 * MINUTE_MS);
  const body = Array.from({ length: ACCOUNTS }, (_, index) => ({ ...payment(index), at }));
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'payments' }, query: { history: true }, body });
  await server.drained();
  await release(server, 'risk', { model: trees.file, manifest });
}

async function requests(server: Server): Promise<void> {
  await loadHistory(server);
  const { post, close } = poster(server.url);
  const timesMs: number[] = [];
  for (let index = 0; index < WARM_UPS + INVOCATIONS; index++) {
    const row = { ...payment(index), usual: 5 };
    const startMs = performance.now();
    const answer = await post('/api/v1/models/risk/invocations', JSON.stringify({ dataframe_records: [row] }));
    if (index >= WARM_UPS) timesMs.push(performance.now() - startMs);
    isNear(
      JSON.parse(answer).predictions[0],
      trees.predict([row.amount, row.items, row.distance, 5, ...FEATURES.map(() => row.amount)]),
    );
  }
  console.log(`Invocation with a look-up, one at a time: ${percentiles(timesMs, 2)}`);

  const cases = Array.from({ length: 100 }, (_, value) => inference(trees, value));
  let sent = 0;
  const startMs = performance.now();
  const callers = Array.from({ length: CONNECTIONS }, async () => {
    while (sent < INFERENCES) await cases[sent++ % cases.length](post, 'risk');
  });
  await Promise.all(callers);
  console.log(
    `Inference of one row, ${CONNECTIONS} connections: ${perSecond((SECOND_MS * INFERENCES) / (performance.now() - startMs), 'requests')}`,
  );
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
async function events(server: Server): Promise<void> {
  await loadHistory(server);
  const { post, close } = poster(server.url);
  const size = (rate * SEND_EVERY_MS) / SECOND_MS;
  const startMs = Date.now() + 5 * SECOND_MS;
  const dueMs = Array.from(
    { length: ((WARM_UP_SECONDS + seconds) * SECOND_MS) / SEND_EVERY_MS },
    (_, at) => startMs + at * SEND_EVERY_MS,
  );
  const delaysMs: number[] = [];
  const seen = (timeMs: number) =>
    timeMs >= startMs + WARM_UP_SECONDS * SECOND_MS && delaysMs.push(Date.now() - timeMs);
  const watching = kafka ? watchTopic(dueMs.length * size, seen) : watchAccount(server, dueMs, seen);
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
  console.log(
    `Scoring ${perSecond(rate, 'events')} for ${seconds} s, until ${kafka ? 'read from the topic' : 'listed'}: ${percentiles(delaysMs, 0)}`,
  );
}

async function watchTopic(count: number, seen: (timeMs: number) => void): Promise<void> {
  let left = count;
  const topic = await readTopic(String(kafka?.brokers), `bench${starts}.predictions`, ({ value }) => {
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

async function manyModels(server: Server): Promise<void> {
  const models = Array.from({ length: MODELS }, (_, seed) => boostedTrees(seed, INPUTS.length));
  for (const [seed, { file }] of models.entries()) await release(server, `model-${seed}`, { model: file });
  const { post, close } = poster(server.url);
  for (let round = 0; round < 20; round++)
    await Promise.all(models.map((model, seed) => inference(model, round)(post, `model-${seed}`)));
  close();
  assert.equal((await server.client.call(ROUTES.repositoryIndex)).filter(({ reason }) => reason === '').length, MODELS);
  const [own, ...children] = residentMegabytes(Number(server.process.child.pid));
  const size = Math.round(trees.file.length / 1000);
  console.log(
    `${MODELS} models of ${size} kB, all loaded: ${children.reduce((sum, one) => sum + one, own)} MB (all services ${own}, models ${children.join(' and ')})`,
  );
}

let starts = 0;
const kafka = flags.kafka ? await startKafka() : undefined;
try {
  console.log(MACHINE);
  const parts = Object.entries({ requests, events, models: manyModels }).filter(
    ([name]) => (flags.only ?? name) === name,
  );
  assert(parts.length > 0, 'Expected --only requests, events or models.');
  for (const [, part] of parts) await withPortent(part);
} finally {
  await kafka?.stop();
}
