import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Alert, ROUTES, Score } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { brokers, DEPLOYMENTS } from '../support/deployments.ts';
import { eventually, portent, scratchFolder } from '../support/portent.ts';
import { expectSameRows, flatten, readCsv, readJsonLines } from '../support/tables.ts';
import { hasTestData, testData } from '../support/test-data.ts';
import { readTopic } from '../support/topic-reader.ts';

const project = testData('cases/pump/portent.yaml');
const recording = testData('datasets/skab/valve1/8.csv');
const expectedAlert = () => JSON.parse(readFileSync(testData('cases/pump/expected-alert.json'), 'utf8'));
const expectFeatures = (rows) => expectSameRows(rows, readCsv(testData('cases/pump/expected-features.csv')), 1e-9);
const expectScores = (rows) => expectSameRows(rows, readCsv(testData('cases/pump/expected-scores.csv')), 1e-5);

for (const { name, deploy, isAvailable, isKafka } of DEPLOYMENTS) {
  describe.skipIf(!hasTestData || !isAvailable)(`a real pump's recording, ${name}`, () => {
    let deployment;
    const features = () => deployment.server.all(ROUTES.listFeatureRows, { params: { view: 'pump_30s' } });

    beforeAll(async () => {
      deployment = await deploy(project);
      const sent = await deployment.server.command('send', recording, '--entity', 'pump-8');
      expect(sent).toMatchObject({ status: 0, stdout: 'Sent 1,144 readings to telemetry.\n' });
      // No reading closes the last window; the clock must run on by itself.
      await eventually('the last window', async () => (await features()).length === 41);
      await deployment.server.drained();
    }, 180_000);
    afterAll(() => deployment?.stop());

    test('gives the expected features', async () => expectFeatures((await features()).map(flatten)));

    test('gives the expected ONNX scores, and explains the flagged ones', async () => {
      const scores = await deployment.server.all(ROUTES.listScores);
      expectScores(scores.map((score) => Score.parse(score)));
      for (const score of scores.filter(({ anomaly_flag }) => anomaly_flag))
        expect(score.top_contributors[0]).toMatch(/^flow_/);
    });

    test('raises one alert for the rule, in which it fires twice', async () => {
      const alerts = await deployment.server.all(ROUTES.listAlerts, { query: { rule: 'low_flow' } });
      expect(alerts).toMatchObject([{ ...expectedAlert(), severity: 'CRITICAL', occurrences: 2 }]);
    });

    test('counts the same file once when it is sent again', async () => {
      const before = await features();
      await deployment.server.command('send', recording, '--entity', 'pump-8');
      expect((await deployment.server.drained()).readings).toMatchObject({ accepted: 2288, duplicates: 1144, late: 0 });
      expect(await features()).toEqual(before);
    });

    if (isKafka) {
      test('an outside consumer reads the alert and the scores as JSON', async () => {
        const [alerts, scores] = await Promise.all(
          ['alerts', 'scores'].map((topic) => readTopic(brokers, `${deployment.topicPrefix}.${topic}`)),
        );
        const { key, value } = await eventually('the alert', () =>
          alerts.messages.find((message) => message.value.rule === 'low_flow'),
        );
        expect([key, Alert.parse(value)]).toMatchObject([
          'pump-8',
          { ...expectedAlert(), revision: 1, status: 'OPEN' },
        ]);
        await eventually('the scores', () => scores.messages.length >= 40);
        expectScores(scores.messages.map((message) => message.value));
        await Promise.all([alerts.close(), scores.close()]);
      });
    }
  });
}

describe.skipIf(!hasTestData)('backtest', () => {
  test("reproduces the pump's features, scores and alert", async () => {
    const out = scratchFolder();
    expect(
      (await portent(['backtest', recording, '--project', project, '--entity', 'pump-8', '--out', out])).status,
    ).toBe(0);
    expectFeatures(readCsv(join(out, 'features/pump_30s.csv')));
    expectScores(readCsv(join(out, 'scores.csv')));
    expect(readJsonLines(join(out, 'alerts.jsonl')).filter(({ rule }) => rule)).toMatchObject([expectedAlert()]);
    expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('Low flow on pump-8');
  });
});
