import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readEvents } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEPLOYMENTS_IF_LONG, type Deployment } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import {
  closeThrough,
  PLANT,
  plantReadings,
  rowsOf,
  rowsOfSet,
  sendFlow,
  trainingSet,
  writeScratchFile,
} from '../support/plant.ts';
import { eventually, portent, scratchFolder } from '../support/portent.ts';
import { at } from '../support/small-project.ts';
import { expectSameRows, flatten, readCsv } from '../support/tables.ts';

const PUMPS = ['p1', 'p2', 'p3', 'p4'];
/** Another formula for a field, a field with a look-back, a view that slides, one that is long, and a rule. */
const CHANGED = PLANT.replace(
  'power: litres * bar',
  'power: litres * bar / 600\n      surge: litres - mean(litres, 10m)',
)
  .replace(
    'tables:',
    `  flow_20m: { stream: flow, window: 20m, step: 10m, aggregate: { power: sum(power), spread: std(litres) } }
  flow_6h: { stream: flow, window: 6h, aggregate: { power: mean(power), count: count() } }
  surge_10m: { stream: flow, window: 10m, aggregate: { surge: max(surge) } }
tables:`,
  )
  .concat('  strain: { stream: flow, when: power > 5 }\n');

for (const { name, deploy, isAvailable } of DEPLOYMENTS_IF_LONG) {
  describe.skipIf(!isAvailable)(`a changed project ${name}`, () => {
    let deployment: Deployment;
    const file = writeScratchFile('portent.yaml', CHANGED);
    const command = (...args: string[]) => deployment.server.command(...args);
    const apply = (text: string, ...args: string[]) => {
      writeFileSync(file, text);
      return command('apply', '--project', file, ...args);
    };
    const revision = async () => (await deployment.server.client.call(ROUTES.status)).project_revision;

    // "quiet" stops early, so only a backfill knows that the open 6-hour window holds its readings. "dense" takes several steps.
    const before = [
      ...plantReadings(['quiet'], [0, 20]),
      ...plantReadings(PUMPS, [0, 123]),
      ...plantReadings(['dense'], [0, 110], 0.125),
    ].sort((a, b) => a.at.localeCompare(b.at));
    const late = { pump_id: 'late', at: at(41), litres: 700, bar: 1 };
    const onTime = { ...late, at: at(42), litres: 100 };
    const after = plantReadings(PUMPS, [123, 140]);
    let recorded;

    beforeAll(async () => {
      deployment = await deploy(writeScratchFile('portent.yaml', PLANT));
      await sendFlow(deployment.server, [
        ...before.filter((one) => one.at < onTime.at),
        onTime,
        ...before.filter((one) => one.at >= onTime.at),
        late,
      ]);
      recorded = await trainingSet(deployment.server, `pump_id,at\np1,${at(60)}`, { time: 'at', lookup: 'flow_5m' });
    });
    afterAll(() => deployment.stop());

    test('a dry run shows the difference and changes nothing, and a mistake names its line', async () => {
      const { stdout } = await apply(CHANGED, '--dry-run');
      expect(stdout).toContain('~ streams.flow.calculated.power: litres * bar → litres * bar / 600\n');
      expect(stdout).toContain('+ rules.strain: ');
      expect(stdout).toContain('stored until now: flow.power, flow.surge, flow_5m, flow_20m, flow_6h, surge_10m.');
      expect(await apply(CHANGED.replace('std(litres)', 'std(liters)'))).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(/portent.yaml:\d+:\d+: .*Did you mean "litres"/),
      });
      expect(await revision()).toBe(1);
    });

    test('it reaches every service, while readings are sent and the alert stream stays open', async () => {
      const { server } = deployment;
      const events = readEvents(await server.client.request(ROUTES.streamAlerts));
      let isApplied = false;
      const applying = apply(CHANGED).finally(() => {
        isApplied = true;
      });
      let sent = 0;
      while (!isApplied) {
        await sendFlow(server, { pump_id: 'clock', at: at(122, 30), litres: ++sent / 100 });
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
      expect(await applying).toMatchObject({ status: 0, stderr: expect.stringContaining('"portent backfill"') });
      const { services } = await server.client.call(ROUTES.status);
      expect(services.map((service) => service.project_revision)).toEqual(services.map(() => 2));

      await sendFlow(server, { pump_id: 'clock', at: at(122, 40), litres: 800, bar: 9 });
      expect((await events.next()).value).toMatchObject({ rule: 'strain' });
      await events.return(undefined);
      expect(await server.drained()).toMatchObject({ dead_letters: 0, readings: { duplicates: 0 } });
      expect(
        await server.all(ROUTES.listReadings, { params: { stream: 'flow' }, query: { entity_id: 'clock' } }),
      ).toHaveLength(sent + 1);
    });

    test('rows of the old definition are not shown under the new, but a recorded training set still has them', async () => {
      expect(await rowsOf(deployment.server, 'flow_5m', 'p1')).toEqual([]);
      expect(recorded.rows[0]['flow_5m.power']).toBeGreaterThan(1000);
      expect(await rowsOfSet(deployment.server, recorded.set.training_set_id)).toEqual(recorded.rows);
      expect((await command('doctor')).stdout).toContain('warning  flow_5m: it may lack rows of earlier readings');
    });

    test('a backfill that is killed midway, with live readings beside it, ends in the rows of a backtest', async () => {
      expect((await command('backfill', 'flow_20m', '--from', at(95))).status).toBe(0);
      expect((await rowsOf(deployment.server, 'flow_20m', 'p1')).map((row) => row.window_start)).toEqual([at(100)]);
      await sendFlow(deployment.server, after.slice(0, 40));
      const [{ backfill_id: id }] = (await deployment.server.client.call(ROUTES.startBackfill)).items;
      await eventually(
        'a step',
        async () => (await deployment.server.client.call(ROUTES.getBackfill, { params: { id } })).readings,
      );
      await deployment.crash('feature');
      await sendFlow(deployment.server, after.slice(40));
      expect((await command('backfill')).status).toBe(0);
      expect(await deployment.server.all(ROUTES.listBackfills)).toMatchObject([
        { backfill_id: id, status: 'succeeded', progress: 1 },
        { from: at(95) },
      ]);
      await closeThrough(deployment.server, 400);

      const out = scratchFolder();
      const readings = writeScratchFile(
        'all.ndjson',
        [...before, late, onTime, ...after].map((one) => JSON.stringify(one)).join('\n'),
      );
      expect((await portent(['backtest', readings, '--project', file, '--out', out])).status).toBe(0);
      const expected = (view: string) => readCsv(join(out, `features/${view}.csv`));
      const actual = async (view: string) => (await rowsOf(deployment.server, view)).map(flatten);
      for (const view of ['flow_5m', 'flow_20m', 'flow_6h']) expectSameRows(await actual(view), expected(view), 1e-9);
      // Live, a new look-back starts empty. A second backfill mends what was stored meanwhile.
      expect((await command('backfill', 'surge')).stdout).toContain('Backfilled flow.surge, surge_10m');
      expectSameRows(await actual('surge_10m'), expected('surge_10m'), 1e-9);
      expect((await command('backfill', 'flow_20m')).stdout).toContain('wrote 0 rows');
      expect((await command('backfill')).stdout).toBe('Nothing needs a backfill.\n');
      expect(await command('doctor')).toMatchObject({ status: 0, stdout: expect.not.stringContaining('warning') });
    });

    test('a backfilled view shows a late reading only from when it came', async () => {
      const { rows } = await trainingSet(deployment.server, `pump_id,at\nlate,${at(50)}`, {
        time: 'at',
        lookup: 'flow_5m',
      });
      expect(rows[0]['flow_5m.litres']).toBe(100);
      expect(await rowsOf(deployment.server, 'flow_5m', 'late')).toMatchObject([
        { revision: 2, values: { litres: 400 } },
      ]);
    });

    const WITH_MODEL = `${CHANGED}models:\n  wear: { features: flow_20m, initial: wear.yaml }\n`;

    test('a new model gets its initial version, and lineage runs from field to rule', async () => {
      writeFileSync(join(dirname(file), 'wear.onnx'), linearModel([0.01]));
      writeFileSync(join(dirname(file), 'wear.yaml'), 'inputs: { X: [power] }');
      expect((await apply(WITH_MODEL)).stdout).toContain('Version 1 of wear is now released');
      const { edges } = await deployment.server.client.call(ROUTES.getLineage, { query: { node: 'model:wear' } });
      expect(edges.map(({ from, relation, to }) => `${from} ${relation} ${to}`).sort()).toEqual([
        'feature:flow_20m.power feeds model:wear',
        'field:flow.bar feeds field:flow.power',
        'field:flow.litres feeds field:flow.power',
        'field:flow.power feeds feature:flow_20m.power',
        'model:wear judges rule:burst',
        'model:wear judges rule:strain',
      ]);
    });

    test.each([
      ['power: sum(power), spread', 'spread', 'which flow_20m would not have as a number'],
      ['power: sum(power), spread', 'power: max(power), spread', 'which would be computed differently'],
      ['/ 600', '/ 60', 'which would be computed differently'],
      ['window: 20m', 'window: 30m', 'which would cover 30m and not 20m'],
      ['range: [0, 1000]', 'range: [0, 120]', 'whose field litres would have another'],
    ])('changing %j to %j would break the released model, and is refused', async (old, replacement, why) => {
      const text = WITH_MODEL.replace(old, replacement);
      expect(await apply(text)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining(`Version 1 of wear takes power, ${why}`),
      });
      await expect(deployment.server.client.call(ROUTES.applyProject, { body: { text } })).rejects.toMatchObject({
        kind: 'conflict',
      });
      expect(await revision()).toBe(3);
    });

    test('spaces in a formula change no definition, and a restart with the first file undoes nothing', async () => {
      const { stdout } = await apply(WITH_MODEL.replace('litres * bar / 600', '(litres*bar)/600'));
      expect(stdout).not.toContain('redefined');
      await deployment.crash('feature');
      expect(await rowsOf(deployment.server, 'flow_6h')).toHaveLength(7);
    });

    test('every revision is kept, with the reason for forcing one, and can be applied again', async () => {
      await command('models', 'push', 'wear', join(dirname(file), 'wear.yaml'));
      expect(
        (await apply(WITH_MODEL.replace('window: 20m', 'window: 30m'), '--force', '--reason', 'retraining')).status,
      ).toBe(0);
      expect(await command('models', 'promote', 'wear', '2')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('Version 2 of wear takes power, which would cover 30m'),
      });
      expect((await command('models', 'promote', 'wear', '2', '--force', '--reason', 'test')).status).toBe(0);
      expect(await command('models', 'rollback', 'wear')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('Version 1 of wear takes power'),
      });
      expect((await command('models', 'rollback', 'wear', '--force', '--reason', 'test')).stdout).toContain(
        'Version 1',
      );
      expect((await command('apply', '--revision', '1')).status).toBe(0);
      expect(await deployment.server.all(ROUTES.listRevisions)).toMatchObject([
        { revision: 6, forced: false },
        { revision: 5, forced: true, reason: 'retraining' },
        ...[4, 3, 2].map((number) => ({ revision: number, origin: 'apply' })),
        { revision: 1, origin: 'start' },
      ]);
      expect(await deployment.server.all(ROUTES.listViews)).toContainEqual(
        expect.objectContaining({ name: 'flow_5m', needs_backfill: true }),
      );
    });
  });
}
