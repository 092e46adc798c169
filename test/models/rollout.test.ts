import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { brokers, DEPLOYMENTS_WITH_FAILOVER } from '../support/deployments.ts';
import { HOURLY, hourAt, MANIFEST, MOTORS, Motors, rootModel, writeMotorProject } from '../support/motors.ts';
import { eventually, scratchFolder } from '../support/portent.ts';
import { readTopic } from '../support/topic-reader.ts';

const WEIGHTS = { 1: 0.004, 2: 0.00404, 3: 0.025 };
const PROJECT = {
  wear: { ...HOURLY, canary: { min_rows: 20 } },
  south: { ...HOURLY, where: 'motor.site == "south" and amps_max > 10' },
  newcomer: HOURLY,
};

for (const { name, deploy, isAvailable, isKafka } of DEPLOYMENTS_WITH_FAILOVER) {
  describe.skipIf(!isAvailable)(`rolling out ${name}`, () => {
    let deployment;
    let server;
    let motors;
    beforeAll(async () => {
      deployment = await deploy(writeMotorProject(PROJECT), ['batch-scoring']);
      server = deployment.server;
      motors = await new Motors(server).register();
    });
    afterAll(() => deployment?.stop());

    const models = (...args) => server.command('models', ...args);
    const call = (route, name, version, body) => server.client.call(route, { params: { name, version }, body });

    function push(version) {
      const folder = scratchFolder();
      writeFileSync(join(folder, 'wear.onnx'), rootModel(WEIGHTS[version]));
      writeFileSync(join(folder, 'wear.yaml'), JSON.stringify(MANIFEST));
      return models('push', 'wear', join(folder, 'wear.yaml'), '--stage', 'release');
    }

    test('under load a good version is released, a bad one blocked, and a rollback made; no run is lost', async () => {
      for (const model of ['wear', 'south']) await motors.release(model, await motors.publish(model, WEIGHTS[1]));
      let isSending = true;
      const load = (async () => {
        // Always some runs ahead of scoring, however fast the machine is.
        for (; isSending; await sleep(200))
          if ((await motors.runs('wear')).length + 4 > motors.hours) await motors.send();
      })();
      const scoresWith = (version) =>
        eventually(`runs of version ${version}`, async () => {
          const runs = (await motors.runs('wear')).slice(0, 3);
          return runs.filter((run) => run.model_version === version).length === 3;
        });
      try {
        await scoresWith(1);
        expect(await push(2)).toMatchObject({ status: 0, stdout: expect.stringContaining('The canary passed') });
        await scoresWith(2);
        expect(await push(3)).toMatchObject({ status: 1, stderr: expect.stringContaining('blocked') });
        expect(await models('rollback', 'wear')).toMatchObject({ status: 0 });
        await scoresWith(1);
      } finally {
        isSending = false;
        await load;
      }
      await server.drained();

      const runs = (await motors.runs('wear')).reverse();
      expect(runs.map(({ due_at, status, scored }) => [due_at, status, scored])).toEqual(
        Array.from({ length: motors.hours }, (_, hour) => [hourAt(hour + 1), 'succeeded', MOTORS.length]),
      );
      const versions = runs.map((run) => run.model_version);
      expect(versions.filter((version, index) => version !== versions[index - 1])).toEqual([1, 2, 1]);
      const scores = await server.all(ROUTES.listScores, { query: { model_id: 'wear' } });
      expect(scores).toHaveLength(motors.hours * MOTORS.length);
      const errors = scores.map(({ entity_id, model_version, anomaly_score }) =>
        Math.abs(anomaly_score - Math.sqrt(WEIGHTS[model_version] * Number(entity_id.slice(1)))),
      );
      expect(errors.filter((error) => !(error < 1e-6))).toEqual([]);
      expect(await motors.alerts({})).toEqual([]);
      expect(await server.all(ROUTES.listGateReports, { params: { name: 'wear' } })).toMatchObject([
        { kind: 'canary', candidate_version: 3, released_version: 2, verdict: 'blocked' },
        { kind: 'canary', candidate_version: 2, released_version: 1, verdict: 'passed' },
      ]);
    }, 300_000);

    test('a run accounts for every entity, and "where" and retirement are no gap in its coverage', async () => {
      await motors.score(1, (motor) => (motor === 39 ? undefined : motor));
      expect([(await motors.runs('wear'))[0], (await motors.runs('south'))[0]]).toMatchObject([
        { scored: 39, skipped: { stale: 1, retired: 1 }, coverage: 39 / 40, attempts: 1 },
        { scored: 14, skipped: { filtered: 26, retired: 1 }, coverage: 1 },
      ]);
      expect((await models('runs', 'wear', '--limit', '1')).stdout).toMatch(
        /succeeded +39 +0 +97.5% .* 1 retired \(clock\), 1 stale \(m39\)\n$/,
      );
    });

    test('a mistyped filter is an error, and no empty list', async () => {
      await expect(motors.alerts({ rule: 'overlaod' })).rejects.toThrow('Did you mean "overload"?');
      await expect(motors.alerts({ model_id: 'waer' })).rejects.toThrow('Did you mean "wear"?');
      await expect(server.all(ROUTES.listScores, { query: { model_id: 'waer' } })).rejects.toThrow(
        'Did you mean "wear"?',
      );
    });

    test("a small cohort's model is judged by itself", async () => {
      const cohorts = { rare: { file: 'rare.onnx' } };
      const version = await motors.publish('wear', WEIGHTS[1], { cohorts }, { 'rare.onnx': rootModel(0.02) });
      const { gates } = await call(ROUTES.tryCanary, 'wear', version);
      expect(gates.filter(({ result }) => result === 'block')).toMatchObject([{ gate: 'divergence', cohort: 'rare' }]);
    });

    test('a new model in shadow raises no alert and stays off the lists, and its verdict stops its release', async () => {
      await motors.publish('newcomer', WEIGHTS[3]);
      expect(await models('shadow', 'newcomer', '--for', '6h')).toMatchObject({ status: 0 });
      await expect(call(ROUTES.startShadow, 'newcomer', 1)).rejects.toThrow('in shadow already');
      await expect(motors.release('newcomer', 1)).rejects.toThrow('needs 200 scores, and has 0');
      await motors.score(8);

      const scores = (query) => server.all(ROUTES.listScores, { query: { model_id: 'newcomer', ...query } });
      const inShadow = await scores({ deployment_mode: 'shadow' });
      expect([inShadow.length, inShadow[0].deployment_mode]).toEqual([6 * MOTORS.length, 'shadow']);
      expect([await scores({}), await motors.runs('newcomer'), await motors.alerts({})]).toEqual([[], [], []]);
      const entity = await server.client.call(ROUTES.getEntity, { params: { entity: 'motor', id: 'm39' } });
      expect(entity.latest_anomaly_score).toBeCloseTo(Math.sqrt(39 * WEIGHTS[1]));

      const { stdout } = await models('gates', 'newcomer');
      expect(stdout).toMatch(/finished, beside south and wear\n.*agreement +0.375 +0.8 +block/s);
      await expect(motors.release('newcomer', 1)).rejects.toThrow('The shadow of version 1 blocked');
    });

    test('a candidate that fails in shadow is stopped and blocked, and the release goes on', async () => {
      const version = await motors.publish('wear', 0.1);
      await call(ROUTES.startShadow, 'wear', version);
      await motors.score(2);
      const [report] = await server.all(ROUTES.listGateReports, { params: { name: 'wear' } });
      expect(report).toMatchObject({ state: 'stopped', verdict: 'blocked', runs: 1 });
      expect([(await motors.runs('wear')).length, await motors.alerts({})]).toEqual([motors.hours, []]);
    });

    test('a candidate that does well in shadow is released', async () => {
      await call(ROUTES.startShadow, 'wear', 2);
      await motors.score(5);
      const report = await server.client.call(ROUTES.stopShadow, { params: { name: 'wear' } });
      expect(report).toMatchObject({ state: 'stopped', rows: 200, compared_with: ['wear'] });
      expect((await motors.release('wear', 2)).stage).toBe('release');
    });

    test('late labels give accuracy by any attribute, and a candidate must not do worse on them', async () => {
      await motors.score(1, (motor) => (motor >= 36 ? 100 : motor));
      const at = hourAt(motors.hours + 0.25);
      const labels = MOTORS.map((motor) => ({ motor_id: `m${motor}`, at, worn: motor >= 37 || motor === 1 }));
      await server.client.call(ROUTES.uploadLabels, {
        params: { name: 'inspections' },
        body: [...labels, { motor_id: 'm0', at: hourAt(-5), worn: true }],
      });
      expect(
        await server.client.call(ROUTES.getAccuracy, { params: { name: 'wear' }, query: { by: 'site' } }),
      ).toMatchObject({
        labels: 40,
        unscored: 1,
        precision: 0.75,
        recall: 0.75,
        groups: [
          { value: 'north', caught: 1, false_flags: 1, missed: 0 },
          { value: 'south', caught: 2, false_flags: 0, missed: 1 },
        ],
      });

      const query = { labels: 'inspections', lookup: 'hourly' };
      const { training_set_id } = await server.client.call(ROUTES.createTrainingSet, { query });
      const deaf = await motors.publish('wear', WEIGHTS[2], { threshold: 0.9 });
      const canary = (version) => models('canary', 'wear', String(version), '--training-set', training_set_id);
      expect(await canary(deaf)).toMatchObject({ status: 1, stderr: expect.stringContaining('f1_drop is 0.75') });
      expect(await canary(1)).toMatchObject({
        status: 0,
        stdout: expect.stringContaining('40 rows of the training set'),
      });

      await expect(motors.release('wear', deaf)).rejects.toThrow('f1_drop is 0.75');
      const pinned = { ...PROJECT, wear: { ...HOURLY, canary: { min_rows: 20, training_set: training_set_id } } };
      expect(await server.command('apply', '--project', writeMotorProject(pinned))).toMatchObject({ status: 0 });
      await expect(motors.release('wear', deaf)).rejects.toThrow('f1_drop is 0.75');
    });

    test.runIf(isKafka)('two replicas change project while they hand each other runs', async () => {
      for (const min_rows of [21, 22]) {
        const project = writeMotorProject({ ...PROJECT, wear: { ...HOURLY, canary: { min_rows } } });
        await motors.send(4);
        expect(await server.command('apply', '--project', project)).toMatchObject({ status: 0 });
      }
      await server.drained();
      expect(await motors.runs('wear')).toHaveLength(motors.hours);
    });

    test.runIf(isKafka)(
      'two replicas share the runs and outlive each other, and each released score is published once',
      async () => {
        // A replica counts only the runs that it starts, so each is asked for one.
        for (const { url, client } of deployment.replicasOf('batch-scoring')) {
          await client.call(ROUTES.runModel, { params: { name: 'wear' }, body: { entity_ids: ['m1'] } });
          expect(await (await fetch(`${url}/metrics`)).text()).toMatch(/^portent_runs_total\{/m);
        }
        await server.drained();
        const topic = await readTopic(brokers, `${deployment.topicPrefix}.scores`);
        await deployment.kill('batch-scoring');
        await motors.score(3);
        expect(await motors.runs('wear')).toHaveLength(motors.hours + 2);
        const ids = (await server.all(ROUTES.listScores)).map(({ score_id }) => score_id).sort();
        await eventually(
          'every score',
          () => new Set(topic.messages.map(({ value }) => value.score_id)).size >= ids.length,
        );
        await topic.close();
        expect(topic.messages.map(({ value }) => value.score_id).sort()).toEqual(ids);
      },
    );
  });
}
