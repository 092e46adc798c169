import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Deployment, deployEmbedded } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { writeScratchFile } from '../support/plant.ts';
import { eventually } from '../support/portent.ts';
import { publish, release } from '../support/uploads.ts';

const manifest = { task: 'regression', inputs: { X: ['x'] } };
const params = { name: 'price' };
let deployment: Deployment;

const call = (route, request = {}) => deployment.server.client.call(route, { params, ...request });
const experiments = (...args: string[]) => deployment.server.command('experiments', args[0], 'price', ...args.slice(1));
const report = (outcomes: object[]) => call(ROUTES.reportOutcomes, { body: { outcomes } });
const customers = (count: number) => Array.from({ length: count }, (_, at) => ({ customer: at, x: 1 + (at % 5) }));
const invoke = (dataframe_records: object[]) => call(ROUTES.invoke, { body: { dataframe_records } });
const versionsOf = async (rows: object[]) => (await invoke(rows)).details.map(({ model_version }) => model_version);

beforeAll(async () => {
  deployment = await deployEmbedded(writeScratchFile('portent.yaml', 'version: 1\nname: shop\nentities: {}\n'));
  await release(deployment.server, 'price', { model: linearModel([1]), manifest });
  for (const weight of [2, 3]) await publish(deployment.server, 'price', { model: linearModel([weight]), manifest });
});
afterAll(() => deployment.stop());

test('a split keeps entities on their arms through a crash, waits for data, and has its winner promoted', async () => {
  expect((await experiments('start', 'release=3', '2=1', '--key', 'customer', '--metric', 'error')).stdout).toContain(
    '75% to version 1, 25% to version 2',
  );
  await expect(call(ROUTES.startExperiment, { body: { arms: [{ version: 1 }, { version: 3 }] } })).rejects.toThrow(
    'has an experiment running',
  );
  expect((await invoke([{ x: 1 }])).details).toEqual([{ model_version: 1, stale: [], missing: [], defaulted: [] }]);

  const rows = customers(1000);
  const { details, predictions } = await invoke(rows);
  const versions = details.map(({ model_version }) => model_version);
  expect(predictions).toEqual(rows.map(({ x }, at) => x * versions[at]));
  expect(versions.filter((version) => version === 2).length / rows.length).toBeCloseTo(0.25, 1);
  const outcomes = details.map(({ prediction_id }, at) => ({ prediction_id, outcome: 2 * rows[at].x + (at % 3) - 1 }));
  expect(await report([...outcomes.slice(0, 40), { prediction_id: 'made up', outcome: 1 }])).toEqual({
    accepted: 40,
    rejected: [{ index: 40, reason: 'no experiment of price has this prediction' }],
  });
  expect(await experiments('promote')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Too little data: each arm needs 100'),
  });

  await deployment.crash('online-scoring');
  expect(await versionsOf(rows)).toEqual(versions);
  await report(outcomes);
  const { arms, ...found } = await call(ROUTES.getExperiment, { params: { ...params, id: 1 } });
  expect(found).toMatchObject({ verdict: 'winner', winner: 2 });
  expect([arms[0].predictions + arms[1].predictions, arms[0].outcomes + arms[1].outcomes]).toEqual([2000, 1000]);
  expect(arms.map(({ mean }) => mean)).toEqual([expect.closeTo(3, 0), expect.closeTo(2 / 3, 1)]);
  expect(arms[0].behind_leader[0]).toBeGreaterThan(0);
  expect((await experiments('show')).stdout).toContain('Version 2 wins: it has the lowest mean error');

  await call(ROUTES.pin);
  expect((await experiments('promote')).stderr).toContain('pinned');
  await call(ROUTES.unpin);
  expect((await experiments('promote')).stdout).toMatch(/canary passed.*\nVersion 2 of price is released/);
  expect(new Set(await versionsOf(rows))).toEqual(new Set([2]));
  expect((await call(ROUTES.listDeployments)).items[0].reason).toMatch(/^Experiment 1\. Version 2 wins/);
});

test('a bandit moves traffic to the arm that earns more, and a rollback ends it', async () => {
  await experiments('start', '1', '2', '3', '--bandit');
  expect((await experiments('promote', '1')).stderr).toContain('would end experiment 2, which is running');
  const { details } = await invoke(customers(900));
  await report(
    details.map(({ prediction_id, model_version }, at) => ({
      prediction_id,
      outcome: at % 10 < (model_version === 3 ? 8 : 2),
    })),
  );
  await eventually(
    'traffic to move',
    async () => (await versionsOf(customers(500))).filter((version) => version === 3).length > 425,
  );

  const body = JSON.stringify({ inputs: [{ name: 'X', datatype: 'FP32', shape: [1, 1], data: [1] }] });
  const { parameters } = await (
    await fetch(`${deployment.server.url}/v2/models/price/infer`, { method: 'POST', body })
  ).json();
  expect((await report([{ ...parameters, outcome: 1 }])).accepted).toBe(1);

  await call(ROUTES.rollBack);
  expect(new Set(await versionsOf(customers(100)))).toEqual(new Set([1]));
  expect((await call(ROUTES.listExperiments)).items[0]).toMatchObject({
    kind: 'bandit',
    stopped_at: expect.any(String),
    winner: 3,
  });
});

test('an arm that could not answer recent requests is refused', async () => {
  await publish(deployment.server, 'price', {
    model: linearModel([1]),
    manifest: { ...manifest, inputs: { X: ['y'] } },
  });
  expect((await experiments('start', 'release', 'latest')).stderr).toMatch(
    /version 4 fails a request.*lack the column "y"/,
  );
});
