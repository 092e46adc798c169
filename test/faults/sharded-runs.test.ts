// Runs of several shards: their results, progress and cancellation, and the death of a replica in the middle.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES, TOPICS } from '@portent/contracts';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { CHROMIUM, launchBrowser, openPage } from '../support/browser.ts';
import { startPostgres } from '../support/data-folder.ts';
import { brokers, deployOnKafka } from '../support/deployments.ts';
import { hourAt, rootModel } from '../support/motors.ts';
import { eventually, portent, Server } from '../support/portent.ts';
import { readCsv } from '../support/records.ts';
import { readTopic } from '../support/topic-reader.ts';
import { release } from '../support/uploads.ts';
import { FLEET, folder, idOf, LEARNED_HOURS, project, readingsOf, sendHours, shardGate } from './large-fleet.ts';

const HOURS = LEARNED_HOURS + 2;
let server: Server;
let gate: Awaited<ReturnType<typeof shardGate>>;
let postgres: Awaited<ReturnType<typeof startPostgres>>;
let undisturbed: string[];

const allScores = (from: Server, query = {}) => from.all(ROUTES.listScores, { query: { limit: 1000, ...query } });
const lineOf = ({ model_id, entity_id, window_end, anomaly_score, top_contributors }) =>
  `${model_id} ${entity_id} ${window_end} ${anomaly_score} ${top_contributors ?? ''}`;
const runsOf = (name: string, from = server) => from.all(ROUTES.listRuns, { params: { name } });
const activeRuns = (name: string) => server.all(ROUTES.listActiveRuns, { params: { name } });
const countOf = async (table: string) =>
  (await gate.database.query(`SELECT count(*) FROM batch_scoring.${table}`))[0].count;

/** Sets of thousands of lines are compared by their first differences. */
function expectSameLines(got: string[], wanted: string[]) {
  const known = new Set(wanted);
  expect(got.filter((line) => !known.has(line)).slice(0, 3)).toEqual([]);
  expect([got.length, new Set(got).size]).toEqual([known.size, known.size]);
}

beforeAll(async () => {
  postgres = await startPostgres();
  server = await Server.up(['--project', project, '--data-dir', join(folder, 'data')], { DATABASE_URL: postgres.url });
  gate = await shardGate(postgres.url);
  await sendHours(server, 0, HOURS);
  await server.drained();
  undisturbed = (await allScores(server)).map(lineOf);
});
afterAll(async () => {
  await gate?.open();
  await Promise.all([server?.process.stop(), gate?.database.close()]);
  await postgres?.stop();
});

test('a run accounts for every entity, and explains the highest scores of the whole fleet', async () => {
  const [silent, failing] = [FLEET / 100, 29];
  for (const name of ['usual', 'root'])
    expect((await runsOf(name))[0]).toMatchObject({
      status: 'succeeded',
      scored: FLEET - silent,
      skipped: { stale: silent },
    });
  const [{ run_id }] = await runsOf('root');
  const scores = (await allScores(server, { run_id })).sort((a, b) => b.anomaly_score - a.anomaly_score);
  expect(scores.findLastIndex(({ top_contributors }) => top_contributors.length > 0)).toBe(99);
  expect(scores.slice(0, 100).filter(({ top_contributors }) => top_contributors.length === 0)).toEqual([]);
  const flagged = await allScores(server, { run_id: (await runsOf('usual'))[0].run_id, anomaly_flag: true });
  expect(flagged.filter(({ entity_id }) => entity_id >= idOf(8000) && entity_id < idOf(8030))).toHaveLength(failing);
});

test('a backtest gives the same scores', async () => {
  const readings = Array.from({ length: HOURS }, (_, hour) => readingsOf(hour)).flat();
  const [file, out] = [join(folder, 'readings.csv'), join(folder, 'out')];
  writeFileSync(file, ['id,at,amps', ...readings.map((reading) => Object.values(reading))].join('\n'));
  expect(await portent(['backtest', file, '--project', project, '--out', out])).toMatchObject({ status: 0 });
  expectSameLines(readCsv(join(out, 'scores.csv')).map(lineOf), undisturbed);
});

test('a run shows its progress and nothing else until it ends, and a cancelled run leaves nothing', async () => {
  const stored = await countOf('scores');
  await gate.hold('root');
  const running = server.command('models', 'run', 'root');
  await gate.reachedBy(3);
  const [active] = await activeRuns('root');
  expect(active).toMatchObject({
    trigger: 'request',
    shards: 5,
    shards_done: 1,
    entities_done: 2000,
    cancelled: false,
  });
  expect(await countOf('scores')).toBe(stored + 2000);
  expect(await allScores(server, { entity_id: idOf(1), model_id: 'root' })).toHaveLength(3);
  expect((await server.command('models', 'runs', 'root')).stderr).toMatch(
    /Under way: the run of .*, at 2,000 of 9,009 entities/,
  );

  expect((await server.command('models', 'cancel', 'root')).stdout).toContain('Nothing of it is published');
  await gate.open();
  expect(await running).toMatchObject({ status: 1, stderr: expect.stringContaining('The run was cancelled') });
  expect((await runsOf('root'))[0]).toMatchObject({
    run_id: active.run_id,
    status: 'skipped',
    cancelled: true,
    scored: 0,
  });
  expect([await countOf('scores'), await countOf('shards'), await activeRuns('root')]).toEqual([stored, 0, []]);

  const params = { name: 'root', run_id: active.run_id };
  await expect(server.client.call(ROUTES.cancelRun, { params })).rejects.toThrow('has already ended');
  expect((await server.command('models', 'cancel', 'root')).stderr).toContain('No run of root is under way');
  expect((await server.command('models', 'cancel', 'rot')).stderr).toContain('"root"');
});

test('a prediction run has shards too, and one that is cancelled changes nothing', async () => {
  const manifest = { task: 'regression', inputs: { X: ['hourly.amps_max'] } };
  await release(server, 'load', { model: rootModel(1), manifest });
  const run = () => server.client.call(ROUTES.runModel, { params: { name: 'load' }, body: {} });
  await gate.hold('load');
  const running = run();
  await gate.reachedBy(3);
  const [{ run_id }] = await activeRuns('load');
  await server.client.call(ROUTES.cancelRun, { params: { name: 'load', run_id } });
  await gate.open();
  expect(await running).toMatchObject({ cancelled: true });
  expect([await countOf('predictions'), await countOf('latest')]).toEqual([0, 0]);

  const predicted = FLEET - FLEET / 100;
  expect(await run()).toMatchObject({ status: 'succeeded', scored: predicted, unchanged: 0 });
  expect(await run()).toMatchObject({ status: 'succeeded', scored: 0, unchanged: predicted });
});

test.skipIf(!CHROMIUM)('the console shows a scheduled run and cancels it, and the schedule goes on', async () => {
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  await gate.hold('usual');
  await sendHours(server, HOURS, HOURS + 1);
  await gate.reachedBy(3);
  const { page, problems } = await openPage(browser, server.url);
  await page.goto(`${server.url}/models/usual/runs`);
  await page.getByText('2,000 of 9,100 entities').waitFor();
  await page.getByRole('button', { name: 'Cancel run' }).click();
  await page.getByText('is being cancelled').waitFor();
  await gate.open();
  await page.getByRole('cell', { name: 'Cancelled' }).waitFor();
  expect(problems).toEqual([]);
  await server.drained();
  expect((await runsOf('root'))[0]).toMatchObject({ due_at: hourAt(HOURS + 1), status: 'succeeded' });
});

test('a failure in the last shard fails the whole run', async () => {
  const hour = HOURS + 1;
  const body = readingsOf(hour).map((reading) => (reading.id === idOf(FLEET - 1) ? { ...reading, amps: -1 } : reading));
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'power' }, body });
  await sendHours(server, hour + 1, hour + 1);
  await server.drained();
  expect((await runsOf('root'))[0]).toMatchObject({ status: 'failed', error: expect.stringContaining('gave NaN') });
  expect(await countOf('scores WHERE run NOT IN (SELECT number FROM batch_scoring.runs WHERE NOT failed)')).toBe(0);
  // The baseline goes on, whatever its cancelled run had stored.
  expect((await runsOf('usual'))[0]).toMatchObject({ status: 'succeeded', scored: FLEET - FLEET / 100 });
});

test.skipIf(!brokers)(
  'two replicas share a run, and the death of either changes no score',
  { timeout: 300_000 },
  async () => {
    const deployment = await deployOnKafka(project, ['batch-scoring']);
    const ownGate = await shardGate(deployment.databaseUrl);
    const topic = await readTopic(brokers, `${deployment.topicPrefix}.${TOPICS.scores.name}`);
    const replicas = deployment.replicasOf('batch-scoring');
    onTestFinished(async () => {
      await ownGate.open();
      await Promise.all([topic.close(), ownGate.database.close(), ...replicas.map(({ process }) => process.stop())]);
      await deployment.stop();
    });
    await sendHours(deployment.server, 0, LEARNED_HOURS);
    await deployment.server.drained();

    // A replica takes three shards at a time, so with four waiting both take part. The run's coordinator holds its lock.
    for (const [at, killsCoordinator] of [false, true].entries()) {
      await ownGate.hold('usual');
      await sendHours(deployment.server, LEARNED_HOURS + at, LEARNED_HOURS + at + 1);
      await ownGate.reachedBy(4);
      const [{ url }] = await ownGate.database.query(
        `SELECT url FROM pg_locks JOIN pg_stat_activity USING (pid) JOIN runtime.instances ON connection_name = application_name
       WHERE locktype = 'advisory' AND granted AND (classid::bigint << 32 | objid::bigint) = hashtextextended('portent runs of usual', 0)`,
      );
      const victim = replicas.findIndex((replica) => (replica.url === url) === killsCoordinator);
      await replicas[victim].process.stop('SIGKILL');
      await ownGate.open();
      if (!killsCoordinator) replicas[victim] = await deployment.add('batch-scoring');
      await deployment.server.drained(180_000);
    }

    expectSameLines((await allScores(deployment.server)).map(lineOf), undisturbed);
    await eventually(
      'all scores to be published',
      () => new Set(topic.messages.map(({ value }) => value.score_id)).size >= undisturbed.length,
    );
    expectSameLines([...new Set(topic.messages.map(({ value }) => lineOf(value)))], undisturbed);
  },
);
