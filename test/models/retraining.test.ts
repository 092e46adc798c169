import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { ROUTES } from '@portent/contracts';
import { distributionOf } from '@portent/feature-store';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { brokers, deployOnKafka } from '../support/deployments.ts';
import { HOURLY, MANIFEST, MOTORS, Motors, rootModel, writeMotorProject } from '../support/motors.ts';
import { eventually, ROOT, scratchFolder } from '../support/portent.ts';

const WEIGHT = 0.001;
const HOSTILE = '$(touch hacked); `touch hacked` "';
const commands = scratchFolder();
const orders = [];
const webhook = createServer(async (request, response) => {
  orders.push({ path: request.url, ...(await json(request)) });
  response.writeHead(request.url === '/trainer' ? 202 : 500).end();
});
let deployment;
let server;
let motors;

function profileOf(ampsOf) {
  const spread = (numbers) => {
    const amps = Array.from({ length: 10 }, () => numbers.map(ampsOf)).flat();
    const features = { amps_max: distributionOf(amps), readings: distributionOf([1, 1]) };
    return { rows: amps.length, features, score: distributionOf(amps.map((value) => Math.sqrt(WEIGHT * value))) };
  };
  return { version: 1, ...spread(MOTORS), cohorts: { rare: spread(MOTORS.slice(0, 4)) } };
}

describe.skipIf(!brokers)('drift and retraining, with two replicas of scoring on Kafka', () => {
  beforeAll(async () => {
    await once(webhook.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${webhook.address().port}`;
    const script = (name, text) => writeFileSync(join(commands, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
    writeFileSync(join(commands, 'new.onnx'), rootModel(0.02));
    script(
      'train',
      `printf '%s|%s' "$1" "$SECRET" > seen
     printf 'inputs: ${JSON.stringify(MANIFEST.inputs)}\\nparameters: { retraining_id: "%s" }' "$PORTENT_RETRAINING_ID" > new.yaml
     exec "${process.execPath}" "${join(ROOT, 'bin/portent.js')}" models push "$PORTENT_MODEL" new.yaml`,
    );
    script('hang', 'echo $$ > pid; exec sleep 600');
    const project = writeMotorProject({
      wear: {
        ...HOURLY,
        drift: { over: '10h', min_rows: 30 },
        retrain: { on_drift: true, webhook: `${url}/trainer`, release: true },
      },
      nightly: { ...HOURLY, retrain: { schedule: '0 0 * * *', command: ['train', HOSTILE], release: true } },
      refused: { ...HOURLY, retrain: { webhook: `${url}/secret-token` } },
      stuck: { ...HOURLY, retrain: { command: ['hang'], timeout: '1s' } },
    });
    const settings = { PORTENT_RETRAIN_COMMANDS: commands, SECRET: 'not for trainers' };
    deployment = await deployOnKafka(project, ['batch-scoring'], settings);
    server = deployment.server;
    motors = await new Motors(server).register();
    await motors.release('wear', await motors.publish('wear', WEIGHT, {}, { profile: profileOf((motor) => motor) }));
    await motors.release('nightly', await motors.publish('nightly', WEIGHT));
    await motors.score(10);
  });
  afterAll(async () => {
    await deployment?.stop();
    webhook.close();
  });

  const drift = (query, name = 'wear') => server.client.call(ROUTES.getDrift, { params: { name }, query });
  const retrainings = (name) => server.all(ROUTES.listRetrainings, { params: { name } });
  const ended = (name) =>
    eventually(`a retraining of ${name} to end`, async () =>
      (await retrainings(name)).find(({ finished_at }) => finished_at),
    );

  test('rows like those of training are stable, also for a cohort against its own profile', async () => {
    expect(await drift({ by: 'kind' })).toMatchObject({
      verdict: 'stable',
      rows: 400,
      entities: 40,
      score: { count: 400, shift: expect.closeTo(0, 4) },
      groups: [
        { value: 'common', profile: 'fleet', verdict: 'stable' },
        { value: 'rare', profile: 'cohort', verdict: 'stable' },
      ],
    });
    await expect(drift({ by: 'sites' })).rejects.toThrow('Did you mean "site"?');
    await expect(drift({}, 'nightly')).rejects.toThrow('has no training profile');
    expect((await server.command('models', 'thresholds', 'wear')).stdout).toMatch(
      /\(all\) +amps_max +-16 +55\nrare +amps_max +-1.9 +4.9\n$/,
    );
  });

  test('a trainer that refuses or hangs fails its retraining, with an alert that shows no secret', async () => {
    for (const name of ['refused', 'stuck']) await server.client.call(ROUTES.retrainModel, { params: { name } });
    expect([await ended('refused'), await ended('stuck')]).toMatchObject([
      { status: 'failed', summary: 'The webhook answered 500.' },
      { status: 'failed', summary: expect.stringContaining('within 1s') },
    ]);
    await eventually('two alerts', async () => (await motors.alerts({ rule: 'failed_retraining' })).length === 2);
    expect(
      JSON.stringify([
        await motors.alerts({}),
        deployment.replicasOf('batch-scoring').map((replica) => replica.process.stderr),
      ]),
    ).not.toContain('secret-token');
    const pid = Number(readFileSync(join(commands, 'pid'), 'utf8'));
    await vi.waitFor(() => expect(() => process.kill(pid, 0)).toThrow('ESRCH'), 60_000);
  });

  test('drift at one site raises an alert and calls the trainer once; its version passes the gates and ends the drift', async () => {
    const warmer = (motor) => (motor % 2 ? motor + 30 : motor);
    await motors.score(10, warmer);
    expect((await motors.alert('feature_drift', 'OPEN')).description).toContain('outside the training range: amps_max');
    expect((await server.command('models', 'drift', 'wear', '--by', 'site')).stdout).toMatch(
      /north .* stable\nsouth .* drifted/,
    );

    const { retraining_id, ...order } = await eventually('the webhook', () =>
      orders.find(({ path }) => path === '/trainer'),
    );
    expect(order).toMatchObject({ model_id: 'wear', trigger: 'drift' });
    await motors.publish('wear', WEIGHT, { parameters: { retraining_id } }, { profile: profileOf(warmer) });
    await motors.publish('wear', WEIGHT, { description: "Somebody else's draft" });
    expect(await ended('wear')).toMatchObject({
      status: 'released',
      version: 2,
      summary: expect.stringContaining('canary passed'),
    });
    await motors.score(1, warmer);
    await motors.alert('feature_drift', 'RESOLVED');
    expect(orders.filter(({ path }) => path === '/trainer')).toHaveLength(1);
  });

  test("a schedule runs the operator's command, without a shell or Portent's environment, and a bad result is blocked", async () => {
    expect(await retrainings('nightly')).toEqual([]);
    await motors.score(30);
    expect(await ended('nightly')).toMatchObject({ trigger: 'schedule', status: 'blocked', version: 2 });
    expect(readFileSync(join(commands, 'seen'), 'utf8')).toBe(`${HOSTILE}|`);
    expect((await server.client.call(ROUTES.getModel, { params: { name: 'nightly' } })).released_version).toBe(1);
    // Two midnights have passed, within one cool-down.
    expect(await retrainings('nightly')).toHaveLength(1);
  });
});
