import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEPLOYMENTS_WITH_FAILOVER } from '../support/deployments.ts';
import { HOURLY, hourAt, MANIFEST, MOTORS, Motors, rootModel, writeMotorProject } from '../support/motors.ts';
import { eventually, portent } from '../support/portent.ts';
import { readCsv } from '../support/tables.ts';

const FALLBACK_AFTER_MS = 2000;
const MODELS = {
  wear: {
    ...HOURLY,
    fallback: { high_current: 'amps_max > 60' },
    leap: { pause: true, min_entities: 30, min_entities_to_pause: 30 },
  },
  unreleased: { ...HOURLY, fallback: { never: 'amps_max >= 0' } },
};
const ALERTS = {
  scores_delayed_after: '1s',
  fallback_after: `${FALLBACK_AFTER_MS}ms`,
  scores_expire_after: '3s',
  features_stale_after: '3s',
  timely_within: '3s',
  runs_over: '5h',
};

/** Motor 7 draws this much, and all others as usual. */
const oneAt = (amps) => (motor) => (motor === 7 ? amps : motor);

test('a backtest leaves out what "where" does, and withholds the runs that a pause would', async () => {
  const wear = { ...MODELS.wear, where: 'amps_max != 5', initial: 'wear.yaml' };
  const project = writeMotorProject({ wear });
  const beside = (file) => join(dirname(project), file);
  writeFileSync(beside('wear.onnx'), rootModel(0.001));
  writeFileSync(beside('wear.yaml'), JSON.stringify(MANIFEST));
  const lines = [0, 0, 0, 450, 450, 0].flatMap((more, hour) =>
    MOTORS.map((motor) => `m${motor},${hourAt(hour + 0.5)},${motor + more}`),
  );
  writeFileSync(beside('power.csv'), ['motor_id,at,amps', ...lines].join('\n'));
  const { stderr } = await portent(['backtest', beside('power.csv'), '--project', project, '--out', beside('out')]);
  expect(stderr).toContain(`The scores of wear leapt at ${hourAt(4)}. It is paused`);
  expect(
    readCsv(beside('out/scores.csv'))
      .map(({ window_end }) => window_end)
      .sort(),
  ).toEqual([1, 2, 3, 6].flatMap((hour) => new Array(MOTORS.length - 1).fill(hourAt(hour))));
});

for (const { name, deploy, isAvailable, isKafka } of DEPLOYMENTS_WITH_FAILOVER) {
  describe.skipIf(!isAvailable)(`a model that fails ${name}`, () => {
    let deployment;
    let server;
    let motors;
    beforeAll(async () => {
      deployment = await deploy(writeMotorProject(MODELS, ALERTS));
      server = deployment.server;
      motors = await new Motors(server).register();
      await motors.release('wear', await motors.publish('wear', 0.001));
      await motors.score(4);
    });
    afterAll(() => deployment?.stop());

    const lastHoursScores = () => server.all(ROUTES.listScores, { query: { from: hourAt(motors.hours - 1) } });
    const latestScore = async () =>
      (await server.client.call(ROUTES.getEntity, { params: { entity: 'motor', id: 'm10' } })).latest_anomaly_score;

    async function expectAllToRecover() {
      await motors.score(6);
      await eventually('every alert to resolve', async () => {
        // On a busy machine those runs may have been late, and only further ones mend that.
        if ((await motors.alerts({ rule: 'late_runs', status: 'OPEN' })).length > 0) await motors.score();
        return (await motors.alerts({ status: 'OPEN' })).length === 0;
      });
      await motors.state('wear', 'fresh');
      expect(await latestScore()).toBeCloseTo(0.1);
      expect(await motors.alerts({ rule: 'never' })).toEqual([]);
    }

    test('NaN publishes nothing; the fallback stands in, the scores expire, and all recovers with the next good run', async () => {
      await motors.score(1, (motor) => (motor === 3 ? -1 : oneAt(70)(motor)));
      expect((await motors.runs('wear'))[0]).toMatchObject({
        status: 'failed',
        attempts: 3,
        error: expect.stringContaining('gave NaN'),
      });
      expect([await lastHoursScores(), await motors.alerts({ source: 'model' })]).toEqual([[], []]);
      expect((await motors.alert('failed_runs', 'OPEN')).description).toContain('1 of its 5 runs in 5h failed');

      expect(await motors.alert('high_current', 'OPEN')).toMatchObject({
        entity_id: 'm7',
        source: 'fallback',
        anomaly_score: null,
      });
      expect(await motors.alert('expired_scores', 'OPEN')).toMatchObject({ source: 'system', severity: 'CRITICAL' });
      expect((await server.command('alerts', '--source', 'fallback')).stdout).toMatch(
        /^MEDIUM +High current on motor m7 at south\n.*\n.*\n$/,
      );
      await motors.state('wear', 'expired');
      expect(await latestScore()).toBeNull();
      expect((await server.command('status')).stdout).toMatch(/wear +expired +missing since .*\nunreleased +fresh/);
      expect((await server.client.call(ROUTES.getModel, { params: { name: 'wear' } })).state).toBe('expired');
      await expectAllToRecover();
    });

    test('a leap pauses the model and hands over to the fallback, until somebody resumes it', async () => {
      const wholeFleet = (motor) => 450 + motor;
      await motors.score(1, wholeFleet);
      expect((await motors.alert('score_leap', 'OPEN')).description).toContain('It is paused');
      expect([(await motors.runs('wear'))[0].status, await lastHoursScores()]).toEqual(['withheld', []]);
      await eventually(
        'the fallback',
        async () => (await motors.alerts({ source: 'fallback', status: 'OPEN' })).length === 40,
      );
      expect(await server.command('models', 'run', 'wear')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('is paused'),
      });

      expect(await server.command('models', 'resume', 'wear')).toMatchObject({ status: 0 });
      await motors.score(1, wholeFleet);
      expect(await lastHoursScores()).toHaveLength(40);
      await expectAllToRecover();
    });

    test('low coverage is one alert, which retiring the silent units resolves', async () => {
      const someSilent = (motor) => (motor < 30 ? motor : undefined);
      await motors.score(3, someSilent);
      expect(await motors.alerts({ rule: 'low_coverage' })).toMatchObject([
        { status: 'OPEN', occurrences: 1, description: expect.stringContaining('75%') },
      ]);
      const body = [30, 31, 32, 33, 34].map((motor) => ({ motor_id: `m${motor}`, retired: true }));
      await server.client.call(ROUTES.uploadEntities, { params: { entity: 'motor' }, body });
      await motors.score(1, someSilent);
      expect(await motors.alerts({ rule: 'low_coverage' })).toMatchObject([{ status: 'RESOLVED' }]);
    });

    test.runIf(isKafka)(
      'with batch-scoring killed, fallback alerts start in time and acute rules go on; then it catches up',
      async () => {
        await motors.state('wear', 'fresh');
        await deployment.kill('batch-scoring');
        const sentAtMs = Date.now();
        await motors.send(1, (motor) => (motor === 8 ? 600 : motor));
        expect(await motors.alert('overload', 'OPEN')).toMatchObject({ entity_id: 'm8', severity: 'CRITICAL' });
        const standingIn = await motors.alert('high_current', 'OPEN', 'm8');
        expect(Date.parse(standingIn.updated_at)).toBeGreaterThanOrEqual(sentAtMs + FALLBACK_AFTER_MS);
        await motors.state('wear', 'expired');

        await motors.send(1, oneAt(70));
        await motors.alert('high_current', 'OPEN', 'm7');

        await deployment.revive('batch-scoring');
        await motors.alert('late_runs', 'OPEN');
        await expectAllToRecover();
        expect((await motors.runs('wear')).map(({ due_at }) => due_at).reverse()).toEqual(
          Array.from({ length: motors.hours }, (_, hour) => hourAt(hour + 1)),
        );
      },
    );

    test.runIf(isKafka)('with the registry killed, scoring goes on', async () => {
      await deployment.kill('model-registry');
      await motors.score();
      expect((await motors.runs('wear'))[0]).toMatchObject({ due_at: hourAt(motors.hours), status: 'succeeded' });
      await deployment.revive('model-registry');
    });

    test.runIf(isKafka)('with the feature service killed, features are stale and scores expire', async () => {
      await deployment.kill('feature');
      await motors.send();
      expect(await motors.alert('stale_features', 'OPEN')).toMatchObject({ entity_id: 'power' });
      await motors.state('wear', 'expired');
      await deployment.revive('feature');
      await expectAllToRecover();
    });
  });
}
