// PyIceberg finds in the exported tables what the API gives.
import { ROUTES } from '@portent/contracts';
import { describe, expect, onTestFinished, test } from 'vitest';
import { copyPostgres } from '../support/data-folder.ts';
import { brokers, deployEmbedded, deployOnKafka, IS_LONG } from '../support/deployments.ts';
import { gatedStore } from '../support/gated-store.ts';
import { readTables } from '../support/iceberg.ts';
import { linearModel } from '../support/onnx.ts';
import { eventually, Server, scratchFolder } from '../support/portent.ts';
import { PYTHON } from '../support/python.ts';
import { startS3 } from '../support/s3.ts';
import { idOf, RISK, runNow, schoolWith, students, upload } from '../support/school.ts';
import { release } from '../support/uploads.ts';

const MODELS = `  odd: { features: daily, schedule: every window }
  busy: { entity: student, schedule: "0 0 * * *" }
  visit: { stream: visits }
`;
const ID_OF = { scores: 'score_id', predictions: 'prediction_id', event_predictions: 'prediction_id' };
const NAMES = Object.keys(ID_OF);
const day = (number: number, hour = 0) => new Date(Date.UTC(2024, 2, number, hour)).toISOString();

async function releaseAll(server: Server) {
  const model = linearModel([0.01]);
  await release(server, 'risk', RISK);
  await release(server, 'odd', { model, manifest: { inputs: { X: ['minutes'] } } });
  await release(server, 'visit', { model, manifest: { task: 'classification', inputs: { X: ['minutes'] } } });
  const forecast = { task: 'regression', horizon: '1 month', interval: { level: 0.5, residuals: [-1, 0, 2] } };
  await release(server, 'busy', { model, manifest: { ...forecast, inputs: { X: ['daily.minutes'] } } });
  await upload(server, 'profile', students(20));
}

async function sendDay(server: Server, number: number, hour = 12) {
  const body = Array.from({ length: 12 - number }, (_, at) => ({
    student_id: idOf(at),
    at: day(number, hour),
    minutes: at === 3 ? null : number * at,
  }));
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'visits' }, body });
  await server.drained();
}

/** Without nulls, which the API may leave out, and with factors' values as text. */
function comparable(rows, id: string) {
  const plain = (row) => {
    const factors = row.factors?.map((one) => ({ ...one, value: String(one.value), usual: String(one.usual) }));
    const entries = Object.entries({ ...row, factors: factors?.length ? factors : null });
    return Object.fromEntries(entries.filter(([, value]) => value !== null));
  };
  return rows.map(plain).sort((a, b) => (a[id] < b[id] ? -1 : 1));
}

async function apiRows(server: Server) {
  const of = (model_id: string) => server.all(ROUTES.listPredictions, { query: { model_id } });
  return {
    scores: await server.all(ROUTES.listScores),
    predictions: [...(await of('risk')), ...(await of('busy'))],
    event_predictions: await of('visit'),
  };
}

async function runIds(server: Server, ...names: string[]) {
  const runs = await Promise.all(names.map((name) => server.all(ROUTES.listRuns, { params: { name } })));
  return runs
    .flat()
    .map(({ run_id }) => run_id)
    .sort();
}

const runsIn = ({ snapshots }) => snapshots.flatMap(({ summary }) => summary['portent.run-id'] ?? []).sort();
const caughtUp = (server: Server) =>
  eventually('the export', async () =>
    (await server.client.call(ROUTES.listIcebergTables)).items.every(({ state }) => state && !state.is_behind),
  );

async function bucket() {
  const s3 = await startS3();
  onTestFinished(() => s3.stop());
  return { location: `${s3.bucketUrl}/history`, environment: s3.environment };
}

describe.skipIf(!PYTHON)('the export to Iceberg', () => {
  test.each([
    ['a folder', async () => ({ location: scratchFolder(), environment: {} })],
    ...(IS_LONG ? [['a bucket', bucket]] : []),
  ])(
    "gives the API's rows in %s: all, of an earlier snapshot and of a day, before and after maintenance",
    async (_, open) => {
      const { location, environment } = await open();
      const deployment = await deployEmbedded(schoolWith(MODELS), [], {
        ...environment,
        PORTENT_ICEBERG_URL: location,
      });
      onTestFinished(() => deployment.stop());
      const { server } = deployment;
      await releaseAll(server);
      for (const [number, hour] of [
        [1, 12],
        [2, 12],
        [2, 13],
        [2, 14],
        [2, 15],
        [2, 16],
        [3, 12],
        [4, 12],
      ]) {
        await sendDay(server, number, hour);
        if (number === 2) await runNow(server, 'risk', { all: true });
        await server.client.call(ROUTES.commitIceberg);
      }
      const expected = await apiRows(server);
      const timeOf = (name: string) => (name === 'scores' ? 'window_start' : 'time');
      const expectRows = (table, name: string, keep = (_row) => true) => {
        expect(table.rows.length).toBeGreaterThan(0);
        expect(comparable(table.rows, ID_OF[name])).toEqual(comparable(expected[name].filter(keep), ID_OF[name]));
      };

      /** With the scans of each table's first snapshot, where their ids are known. */
      async function check(firsts: { id: number; summary: Record<string, string> }[] = []) {
        const scans = NAMES.map((name) => ({ location: `${location}/${name}` }));
        const filters = NAMES.map(
          (name) => `${timeOf(name)} >= '2024-03-02T00:00:00+00:00' and ${timeOf(name)} < '2024-03-03T00:00:00+00:00'`,
        );
        const found = await readTables(
          [
            ...scans,
            ...scans.map((scan, at) => ({ ...scan, filter: filters[at] })),
            ...firsts.map(({ id }, at) => ({ ...scans[at], snapshotId: id })),
          ],
          environment,
        );
        for (const [at, name] of NAMES.entries()) {
          expectRows(found[at], name);
          expectRows(found[3 + at], name, (row) => row[timeOf(name)].startsWith('2024-03-02'));
          expect(found[3 + at].plannedFiles).toBeLessThan(found[at].plannedFiles);
          const runId = firsts[at]?.summary['portent.run-id'];
          if (firsts[at])
            expectRows(found[6 + at], name, (row) => (runId ? row.run_id === runId : row.time === day(1, 12)));
        }
        return found.slice(0, 3);
      }

      const before = await check();
      expect(runsIn(before[0])).toEqual(await runIds(server, 'odd'));
      expect(runsIn(before[1])).toEqual(await runIds(server, 'risk', 'busy'));
      const firsts = before.map(({ snapshots }) => snapshots[0]);
      await check(firsts);
      expect((await server.command('iceberg', '--maintain')).stdout).toMatch(
        /\npredictions: expired 0 snapshots, compacted [1-9]/,
      );
      const compacted = await check(firsts);
      for (const at of [1, 2]) expect(compacted[at].plannedFiles).toBeLessThan(before[at].plannedFiles);

      // Now on its own schedule, and with no time for old snapshots.
      const eager = schoolWith(`${MODELS}iceberg: { maintain_every: 1s }\nretention: { snapshots: 1s }\n`);
      expect((await server.command('apply', '--project', eager, '--yes')).status).toBe(0);
      await eventually('snapshots to expire', async () =>
        (await server.client.call(ROUTES.listIcebergTables)).items.every(({ state }) => state?.snapshots === 1),
      );
      await check();
    },
  );

  test('has every run and event once, after kills at each step of a commit and an outage of the store', async () => {
    const { location, environment } = await bucket();
    const gate = await gatedStore(environment.AWS_ENDPOINT_URL);
    onTestFinished(() => gate.close());
    const settings = { ...environment, AWS_ENDPOINT_URL: gate.url, PORTENT_ICEBERG_URL: location };
    const project = schoolWith(`${MODELS}iceberg: { commit_every: 1s }\n`);
    const deployment = await (brokers && IS_LONG ? deployOnKafka : deployEmbedded)(project, [], settings);
    onTestFinished(() => deployment.stop());
    await releaseAll(deployment.server);
    await sendDay(deployment.server, 1);
    await caughtUp(deployment.server);
    const read = () =>
      readTables(
        NAMES.map((name) => ({ location: `${location}/${name}` })),
        environment,
      );

    const steps = [
      ['predictions/data/', true],
      ['predictions/metadata/v\\d+\\.metadata', false],
      ['predictions/metadata/v\\d+\\.metadata', true],
      ['event_predictions/metadata/v\\d+\\.metadata', true],
    ] as const;
    for (const [at, [key, arrives]] of steps.entries()) {
      const service = key.startsWith('event') ? 'online-scoring' : 'batch-scoring';
      const held = gate.hold(new RegExp(`/${key}`), arrives);
      await runNow(deployment.server, 'risk', { all: true });
      await sendDay(deployment.server, 2 + at);
      // A request need not wait for the killed process to be missed.
      deployment.server.client.call(ROUTES.commitIceberg).catch(() => {});
      await held;
      await deployment.kill(service);
      const [, left] = await read();
      expect(new Set(runsIn(left)).size).toBe(runsIn(left).length);
      await deployment.revive(service);
      await deployment.server.client.call(ROUTES.commitIceberg);
    }

    const { server } = deployment;
    gate.isDown = true;
    expect(await runNow(server, 'risk', { all: true })).toMatchObject({ status: 'succeeded' });
    await sendDay(server, 6);
    expect(await server.command('iceberg')).toMatchObject({ status: 1, stderr: expect.stringContaining('403') });
    await eventually('the status to tell', async () =>
      (await server.client.call(ROUTES.status)).services.some(({ error }) => error?.includes('to Iceberg')),
    );
    gate.isDown = false;
    await caughtUp(server);

    const [tables, expected] = [await read(), await apiRows(server)];
    for (const [at, name] of NAMES.entries())
      expect(comparable(tables[at].rows, ID_OF[name])).toEqual(comparable(expected[name], ID_OF[name]));
    expect([runsIn(tables[0]), runsIn(tables[1])]).toEqual([
      await runIds(server, 'odd'),
      await runIds(server, 'risk', 'busy'),
    ]);
  }, 240_000);
});

test("the export refuses another deployment's table, and scoring goes on", async () => {
  const settings = { PORTENT_ICEBERG_URL: scratchFolder() };
  for (const status of [0, 1]) {
    const dataDir = scratchFolder();
    // Copies of the migrated template would all have one identity.
    copyPostgres(dataDir, 'empty');
    const server = await Server.up(['--project', schoolWith(''), '--data-dir', dataDir], settings);
    onTestFinished(async () => void (await server.process.stop()));
    await upload(server, 'profile', students(5));
    await release(server, 'risk', RISK);
    expect(await runNow(server, 'risk')).toMatchObject({ scored: 5 });
    const shown = await server.command('iceberg', '--commit');
    expect(shown.status).toBe(status);
    expect(shown.stdout + shown.stderr).toMatch(status ? /was written from another database/ : /predictions +5 +1 +1 /);
  }
});
