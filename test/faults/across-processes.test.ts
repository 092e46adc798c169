// What must hold in every process of a deployment on Kafka: keys, dead letters, and releases that a failure interrupts.
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@portent/client';
import { ROUTES, SERVICE_NAMES } from '@portent/contracts';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { CHROMIUM, launchBrowser, openPage } from '../support/browser.ts';
import { brokers, deployOnKafka } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { ovenProject, powerAt, sendHeat } from '../support/ovens.ts';
import { eventually } from '../support/portent.ts';
import { at } from '../support/small-project.ts';
import { publish, release } from '../support/uploads.ts';

const KEY = 'a-key-for-every-process';

describe.skipIf(!brokers)('with a process for each service', () => {
  let deployment;
  const call = (route, request?) => deployment.server.client.call(route, request);
  const odd = (weight: number) => ({ model: linearModel([weight]), manifest: { inputs: { X: ['power'] } } });
  const params = { name: 'odd' };
  const promote = (version: number) =>
    call(ROUTES.promote, { params: { ...params, version }, body: { stage: 'release' } });
  const history = () =>
    eventually('the registry', () => deployment.server.all(ROUTES.listDeployments, { params }).catch(() => false));

  async function replayInConsole(payload: string) {
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const { page } = await openPage(browser, deployment.server.url);
    await page.goto('/data/dead-letters');
    await page.getByLabel('API key').fill(KEY);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await page.getByRole('button', { name: 'Replay' }).click();
    const dialog = page.getByRole('dialog');
    expect(await dialog.getByLabel('Message').inputValue()).toContain('"power":500}');
    await dialog.getByLabel('Message').fill(payload);
    await dialog.getByRole('button', { name: 'Replay' }).click();
    await page.getByText('Replayed 1 reading.').waitFor();
  }

  beforeAll(async () => {
    deployment = await deployOnKafka(ovenProject(), [], { PORTENT_API_KEY: KEY });
    await release(deployment.server, 'odd', odd(0.01));
    await sendHeat(
      deployment.server,
      Array.from({ length: 30 }, (_, minute) => ({ id: 'a', at: at(minute), power: powerAt(minute), pressure: 5000 })),
    );
  }, 180_000);
  afterAll(() => deployment?.stop());

  test('every process refuses a key from the moment that its revocation is answered', async () => {
    const { key } = await call(ROUTES.createKey, { body: { name: 'leaver', roles: ['viewer'] } });
    const answers = () =>
      Promise.all(
        SERVICE_NAMES.map((service) => {
          // A process checks the key before it says whether it serves the route.
          const [{ url }] = deployment.replicasOf(service);
          return fetch(`${url}/api/v1/alerts`, { headers: { authorization: `Bearer ${key}` } }).then(
            ({ status }) => status,
          );
        }),
      );
    expect(await answers()).not.toContain(401);
    await call(ROUTES.revokeKey, { params: { key: 'leaver' } });
    expect(await answers()).toEqual(SERVICE_NAMES.map(() => 401));
    await expect(new Client(deployment.server.url, key).call(ROUTES.status)).rejects.toThrow('was revoked');
  });

  test('a long dead letter is read whole, and its corrected replay raises an alert', async () => {
    const kafka = new kafkajs.Kafka({ brokers: [String(brokers)], logLevel: kafkajs.logLevel.NOTHING });
    const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
    const value = JSON.stringify({ remark: 'x'.repeat(5000), id: 'a', at: 'soon', power: 500 });
    await producer.connect();
    await producer.send({ topic: `${deployment.topicPrefix}.ingest.heat`, messages: [{ value }] });
    await producer.disconnect();
    const letter = await eventually('the dead letter', async () => (await call(ROUTES.listDeadLetters)).items[0]);
    const id = { id: letter.dead_letter_id };
    expect([letter.truncated, await call(ROUTES.getDeadLetter, { params: id })]).toMatchObject([
      true,
      { payload: value, truncated: false },
    ]);

    const payload = value.replace('soon', at(30));
    await (CHROMIUM ? replayInConsole(payload) : call(ROUTES.replayDeadLetter, { params: id, body: { payload } }));
    await deployment.server.drained();
    expect((await call(ROUTES.listAlerts, { query: { rule: 'too_strong' } })).items).toMatchObject([
      { values: [{ peak: 500 }] },
    ]);
    expect((await call(ROUTES.listDeadLetters)).items).toEqual([]);
  });

  test.each([
    ['batch-scoring', 2],
    ['model-registry', 3],
  ])('a release changes nothing if %s dies during its canary, and can be repeated', async (victim, version) => {
    await publish(deployment.server, 'odd', odd(0.01 + version / 1e6));
    const before = await history();
    // Scoring is frozen, so the release is certain to be waiting for its gates.
    const scoring = deployment.replicasOf('batch-scoring')[0].process.child;
    scoring.kill('SIGSTOP');
    const releasing = promote(version).catch((error) => error.kind);
    await eventually('the release to begin', async () =>
      (await call(ROUTES.listAudit)).items.some(
        ({ path, status }) => path.endsWith(`/${version}/promote`) && status === null,
      ),
    );
    await sleep(200);
    await deployment.kill(victim);
    scoring.kill('SIGCONT');
    expect(await releasing).toBe('unavailable');

    await deployment.revive(victim);
    expect(await history()).toEqual(before);
    expect(await eventually('the release', () => promote(version).catch(() => false))).toMatchObject({
      stage: 'release',
      canary: { verdict: 'passed' },
    });
    expect(await history()).toHaveLength(before.length + 1);
  });
});
