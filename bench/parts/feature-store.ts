// What has no peer in the feature store: history, single look-ups, large training sets and a backfill.
import assert from 'node:assert/strict';
import { ROUTES } from '@portent/contracts';
import type { Server } from '@portent/test/portent';
import { type Bench, secondsOf, withFolder } from '../harness/bench.ts';
import { VIEW } from '../harness/fleet.ts';
import { FEATURES, History } from '../harness/history.ts';
import { withServer, writeProject } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';
import { poster } from '../http.ts';
import { peakMegabytes } from '../machine.ts';

export const featureStore = (bench: Bench) => bench.repeat(() => withFolder((folder) => measure(bench, folder)));

async function measure(bench: Bench, folder: string): Promise<void> {
  const history = new History(bench);
  const addRate = (work: string, seconds: number) =>
    bench.table.add({ work, unit: 'readings/s' }, history.readings / seconds);
  writeProject(folder, history.project);
  await withServer(folder, {}, async (server) => {
    addRate('History, simulated meanwhile', await secondsOf(() => history.load(server)));
    await lookUps(bench, server, 'now', (index) => ({ entity_ids: [history.deviceOf(index)] }));
    await lookUps(bench, server, 'at a past time', (index) => ({
      entity_ids: [history.deviceOf(index)],
      at: history.timeOf(index),
    }));
    const { features } = history.project;
    const text = JSON.stringify({ ...history.project, features: { ...features, copy_15m: features[VIEW] } });
    await server.client.call(ROUTES.applyProject, { body: { text } });
    const seconds = await secondsOf(() => server.command('backfill'));
    assert.equal((await server.all(ROUTES.listBackfills))[0].rows_written, history.rows);
    addRate(`Backfill of a view of ${FEATURES} features`, seconds);
  });

  // With fewer rows than the view has, each is a search of the index. With more, the view is read once and held.
  const most = bench.size(1_000_000, 4000);
  const sets = [
    [0.75 * history.rows, 'csv'],
    [most / 4, 'csv'],
    [most, 'csv'],
    [most, 'parquet'],
  ] as const;
  // Each has a fresh process, so that the peak is its own.
  for (const [rows, format] of sets)
    await withServer(folder, {}, async (server) => {
      const work = `Training set of ${figure(rows)} rows to ${format}`;
      const peak = await peakMegabytes(Number(server.process.child.pid), async () =>
        bench.table.add({ work, unit: 'rows/s' }, await history.trainingSet(server, folder, rows, format)),
      );
      bench.table.add({ work: `${work}: peak memory`, unit: 'MB' }, peak);
    });
}

async function lookUps(bench: Bench, { url }: Server, label: string, request: (index: number) => object) {
  // The first are not timed, since Node compiles the code meanwhile.
  const [warmUps, timed] = bench.size([5000, 10_000], [10, 100]);
  const { post, close } = poster(url);
  const timesMs: number[] = [];
  for (let index = 0; index < warmUps + timed; index++) {
    const body = JSON.stringify({ view: VIEW, ...request(index) });
    const startMs = performance.now();
    const answer = await post('/api/v1/features/lookup', body);
    if (index >= warmUps) timesMs.push(performance.now() - startMs);
    assert.equal(Object.keys(JSON.parse(answer).items[0].values).length, FEATURES);
  }
  close();
  bench.table.addDelays(`Look-up ${label}, one at a time`, timesMs, [50, 99]);
}
