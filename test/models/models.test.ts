import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEPLOYMENTS_IF_LONG } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { scratchFolder } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

const folder = scratchFolder();

/** A model whose score is `weight` × the highest current. Gives the path of its manifest. */
function writeModel(name, weight, manifest = 'inputs: { X: [amps_max, volts_mean] }') {
  writeFileSync(join(folder, `${name}.onnx`), linearModel([weight, 0]));
  writeFileSync(join(folder, `${name}.yaml`), `file: ${name}.onnx\n${manifest}\n`);
  return join(folder, `${name}.yaml`);
}

for (const { name, deploy, isAvailable } of DEPLOYMENTS_IF_LONG) {
  describe.skipIf(!isAvailable)(`models ${name}`, () => {
    let deployment;
    let server;
    let minute = 0;
    beforeAll(async () => {
      deployment = await deploy(writeSmallProject());
      server = deployment.server;
    });
    afterAll(() => deployment?.stop());

    const models = (...args) => server.command('models', ...args);
    const refused = (status, text) => ({ status, stderr: expect.stringContaining(text) });

    /** Sends a minute in which motor N draws N amps, and gives the scores of its window. Minutes are far enough apart that the clock cannot run on into the next. */
    async function scoreNextMinute(change = (readings) => readings) {
      minute += 10;
      const readings = change(
        Array.from({ length: 30 }, (_, amps) => ({ motor_id: `m${amps}`, at: at(minute), amps, volts: 200 })),
      );
      await server.client.call(ROUTES.sendReadings, {
        params: { stream: 'power' },
        body: [...readings, { motor_id: 'clock', at: at(minute + 1), volts: 1 }],
      });
      await server.drained();
      const scores = await server.all(ROUTES.listScores, { query: { from: at(minute), to: at(minute + 1) } });
      return Object.fromEntries(scores.map((score) => [score.entity_id, score]));
    }

    test('what is not ONNX, or does not fit its manifest or the view, is refused with the cause', async () => {
      writeFileSync(join(folder, 'notes.onnx'), 'not a model at all');
      expect(await models('push', 'linear', join(folder, 'notes.onnx'))).toMatchObject(
        refused(2, '"notes.onnx" is not an ONNX model'),
      );
      expect(await models('push', 'linear', writeModel('narrow', 1, 'inputs: { X: [amps_max] }'))).toMatchObject(
        refused(2, 'takes 2 features, and 1 are listed'),
      );
      expect(await models('push', 'linear', writeModel('typo', 1, 'inputs: { X: [amp_max, flagged] }'))).toMatchObject(
        refused(2, 'Did you mean "amps_max"?'),
      );
      expect(await models('run', 'linear')).toMatchObject(refused(1, 'no released version'));
      expect(await server.all(ROUTES.listVersions, { params: { name: 'linear' } })).toEqual([]);
    });

    test('a draft scores nothing, and a release is picked up without a restart', async () => {
      expect(await models('push', 'linear', writeModel('first', 0.01))).toMatchObject({ status: 0 });
      expect(await scoreNextMinute()).toEqual({});
      expect(await models('promote', 'linear', '1')).toMatchObject({
        status: 0,
        stdout: 'Version 1 of linear is now released.\n',
      });
      expect((await scoreNextMinute()).m20).toMatchObject({
        model_version: 1,
        anomaly_score: expect.closeTo(0.2, 6),
        anomaly_flag: false,
        top_contributors: ['amps_max'],
      });
    });

    test("a null input takes the entity's last value, else the median of its cohort", async () => {
      const scores = await scoreNextMinute((readings) => [
        ...readings.map((reading) => (reading.motor_id === 'm29' ? { ...reading, amps: null } : reading)),
        { motor_id: 'new', at: at(minute), volts: 200 },
      ]);
      expect([scores.m29.anomaly_score, scores.new.anomaly_score]).toEqual([
        expect.closeTo(0.29, 6),
        expect.closeTo(0.14, 6),
      ]);
    });

    test('a similar version passes the canary, and a different one is blocked unless forced', async () => {
      expect(await models('push', 'linear', writeModel('similar', 0.0101), '--stage', 'release')).toMatchObject({
        status: 0,
        stdout: expect.stringContaining('canary passed'),
      });
      expect((await scoreNextMinute()).m20.model_version).toBe(2);
      expect(await models('push', 'linear', writeModel('loud', 0.034), '--stage', 'release')).toMatchObject(
        refused(1, 'flagged_change'),
      );
      expect(await models('promote', 'linear', '3', '--force')).toMatchObject(refused(2, 'needs a reason'));
      expect(await models('promote', 'linear', '3', '--force', '--reason', 'a drill')).toMatchObject({ status: 0 });

      expect((await scoreNextMinute()).m29).toMatchObject({ model_version: 3, anomaly_flag: true });
      const severityOf = async (entity_id) =>
        (await server.all(ROUTES.listAlerts, { query: { entity_id, source: 'model' } }))[0]?.severity;
      expect(await Promise.all(['m29', 'm22', 'm18', 'm17'].map(severityOf))).toEqual([
        'CRITICAL',
        'MEDIUM',
        'LOW',
        undefined,
      ]);
      const entity = await server.client.call(ROUTES.getEntity, { params: { entity: 'motor', id: 'm29' } });
      expect(entity).toMatchObject({ latest_anomaly_score: expect.closeTo(0.986, 6), anomaly_trend: 'rising' });
    });

    test('one score outside [0, 1] fails the run, and nothing of it is published', async () => {
      expect(await scoreNextMinute((readings) => readings.with(0, { ...readings[0], amps: 35 }))).toEqual({});
      const [run] = await server.all(ROUTES.listRuns, { params: { name: 'linear' } });
      expect(run).toMatchObject({ status: 'failed', scored: 0, error: expect.stringContaining('is not in [0, 1]') });
    });

    test('each rollback goes one release further back', async () => {
      for (const version of [2, 1]) {
        expect(await models('rollback', 'linear')).toMatchObject({
          stdout: `Version ${version} of linear is released again.\n`,
        });
        expect((await scoreNextMinute()).m20.model_version).toBe(version);
      }
      expect(await models('rollback', 'linear')).toMatchObject(refused(1, 'no earlier release'));
      const log = await server.all(ROUTES.listDeployments, { params: { name: 'linear' } });
      expect(log.map(({ action, version, forced }) => `${action} ${version} ${forced}`)).toEqual([
        'rollback 1 false',
        'rollback 2 false',
        'promote 3 true',
        'promote 2 false',
        'promote 1 false',
      ]);
    });

    test("a cohort's file scores its entities with its own threshold, and the default file all others", async () => {
      for (const [id, kind] of Object.entries({ m20: 'pump', m21: 'fan', m22: 'crane' }))
        await server.client.call(ROUTES.putEntity, { params: { entity: 'motor', id }, body: { attributes: { kind } } });
      writeModel('pump', 0.02);
      const cohorts =
        'cohorts: { pump: { file: pump.onnx, threshold: 0.3 }, fan: { file: pump.onnx, score: value / 4 } }';
      const manifest = writeModel('rest', 0.01, `inputs: { X: [amps_max, volts_mean] }\n${cohorts}`);
      const released = await models('push', 'linear', manifest, '--stage', 'release', '--force', '--reason', 'cohorts');
      expect(released).toMatchObject({ status: 0 });
      const { m20, m21, m22, m23 } = await scoreNextMinute();
      const said = (score) => [score.granularity, score.anomaly_score, score.threshold_used, score.anomaly_flag];
      expect([m20, m21, m22, m23].map(said)).toEqual([
        ['cohort', expect.closeTo(0.4, 6), 0.3, true],
        ['cohort', expect.closeTo(0.105, 6), 0.6, false],
        ['fleet', expect.closeTo(0.22, 6), 0.6, false],
        ['fleet', expect.closeTo(0.23, 6), 0.6, false],
      ]);
    });

    test('a run on request scores the newest windows again, for the entities asked for', async () => {
      const run = await server.client.call(ROUTES.runModel, {
        params: { name: 'linear' },
        body: { entity_ids: ['m3', 'nobody'] },
      });
      expect(run).toMatchObject({ status: 'succeeded', trigger: 'request', scored: 1, skipped: { stale: 1 } });
      expect(await server.all(ROUTES.listScores, { query: { run_id: run.run_id } })).toMatchObject([
        { entity_id: 'm3', window_start: at(minute) },
      ]);
    });
  });
}
