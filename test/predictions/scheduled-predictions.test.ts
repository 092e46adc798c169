import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { ROUTES } from '@portent/contracts';
import { describe, expect, onTestFinished, test } from 'vitest';
import { brokers, DEPLOYMENTS_IF_LONG, deployEmbedded } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { eventually, type Server } from '../support/portent.ts';
import { schoolWith, standing, upload } from '../support/school.ts';
import { readTopic } from '../support/topic-reader.ts';
import { release } from '../support/uploads.ts';

const day = (number: number, hour = 0) => new Date(Date.UTC(2024, 2, number, hour)).toISOString();
const regression = (feature: string) => ({
  model: linearModel([1]),
  manifest: { task: 'regression', inputs: { X: [feature] } },
});
const visit = (server: Server, body: object[]) =>
  server.client.call(ROUTES.sendReadings, { params: { stream: 'visits' }, body });
/** Ann's minutes are the day's number. Bob's are the same each day, until he stops coming after the third. */
const visitsOf = (days: number[]) =>
  days.flatMap((number) => [
    { student_id: 'ann', at: day(number, 12), minutes: number },
    ...(number <= 3 ? [{ student_id: 'bob', at: day(number, 12), minutes: 7 }] : []),
  ]);

/** Refuses its first call. */
async function receiver() {
  const calls = [];
  const server = createServer(async (request, response) =>
    response.writeHead(calls.push(await json(request)) === 1 ? 503 : 204).end(),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { calls, url: `http://127.0.0.1:${server.address().port}/hook` };
}

describe.each(DEPLOYMENTS_IF_LONG)('$name', ({ deploy, isAvailable, isKafka }) => {
  test.skipIf(!isAvailable)(
    'a replay has each nightly run once, as of its night, with one summary for models due together',
    async () => {
      const { calls, url } = await receiver();
      const project = schoolWith(`  busy: { entity: student, schedule: "0 0 * * *" }
  graded: { entity: student, schedule: "0 0 * * *", incremental: false }
summaries: { webhook: "${url}" }
`);
      const deployment = await deploy(project, ['batch-scoring']);
      onTestFinished(() => deployment.stop());
      await release(deployment.server, 'busy', regression('daily.minutes'));
      await release(deployment.server, 'graded', regression('mark'));
      await upload(
        deployment.server,
        'marks',
        [1, 4].map((number) => ({ student_id: 'ann', marked_at: day(number, 9), mark: number })),
      );
      await visit(deployment.server, visitsOf([1, 2, 3]));
      await deployment.crash('batch-scoring');
      const { server } = deployment;
      await visit(server, visitsOf([4, 5, 6]));
      await server.drained();

      // A run by the wall clock may have come first, if the test began at midnight.
      const then = <Item>(items: Item[], timeOf: (item: Item) => string) =>
        items.filter((item) => timeOf(item) < day(31)).reverse();
      const runs = then(await server.all(ROUTES.listRuns, { params: { name: 'busy' } }), (run) => run.due_at);
      expect(runs.map(({ due_at, scored, unchanged }) => [due_at, scored, unchanged])).toEqual([
        [day(2), 2, 0],
        [day(3), 1, 1],
        [day(4), 1, 1],
        [day(5), 1, 0],
        [day(6), 1, 0],
      ]);
      const valuesAt = async (name: string, at: string) =>
        (await standing(server, name, { at })).map(({ prediction }) => prediction);
      expect([await valuesAt('busy', day(3, 23)), await valuesAt('busy', day(6))]).toEqual([[2, 7], [5]]);
      const graded = await server.all(ROUTES.listPredictions, { query: { model_id: 'graded', to: day(31) } });
      expect(graded.map(({ prediction }) => prediction)).toEqual([4, 4, 1, 1, 1]);

      const summaries = await eventually('every summary to be delivered', async () => {
        const all = await server.all(ROUTES.listSummaries);
        return all.every(({ delivery }) => delivery === 'delivered') && then(all, (one) => one.due_at);
      });
      expect(summaries.map((one) => one.runs[0])).toEqual(runs);
      expect(summaries[1].text).toBe(
        'Predictions of 2024-03-03 00:00 UTC\nbusy: 1 scored, 1 unchanged.\ngraded: 1 scored, 0 unchanged. Skipped: 1 no features.',
      );
      const ids = summaries.map(({ summary_id }) => summary_id);
      expect(new Set(then(calls.slice(1), (one) => one.due_at).map(({ summary_id }) => summary_id))).toEqual(
        new Set(ids),
      );
      if (!isKafka) return;

      const topics = await Promise.all(
        ['summaries', 'predictions'].map((name) => readTopic(brokers, `${deployment.topicPrefix}.${name}`)),
      );
      for (const topic of topics) onTestFinished(() => topic.close());
      await eventually('the summaries on their topic', () =>
        ids.every((id) => topics[0].messages.some(({ key }) => key === id)),
      );
      await eventually('the predictions on their topic', () =>
        graded.every((one) => topics[1].messages.some(({ value }) => JSON.stringify(value) === JSON.stringify(one))),
      );
    },
  );
});

test('retention keeps what still stands, and refuses a time that it has reached', async () => {
  const deployment = await deployEmbedded(
    schoolWith('  busy: { entity: student, schedule: "0 0 * * *" }\nretention: { scores: 1m }\n'),
  );
  onTestFinished(() => deployment.stop());
  const { server } = deployment;
  await release(server, 'busy', regression('daily.minutes'));
  await visit(server, [...visitsOf([1, 2, 3]), { student_id: 'ann', at: day(4, 1), minutes: 1 }]);
  await server.drained();
  const kept = await eventually('predictions to expire', async () => {
    const all = await server.all(ROUTES.listPredictions, { query: { model_id: 'busy' } });
    return all.length === 2 && all;
  });
  expect(kept).toMatchObject([
    { entity_id: 'ann', time: day(4), prediction: 3 },
    { entity_id: 'bob', time: day(2), prediction: 7 },
  ]);
  expect(await standing(server, 'busy')).toEqual(kept);
  await expect(standing(server, 'busy', { at: day(3) })).rejects.toThrow(
    `Retention has deleted predictions from before ${day(4)}`,
  );
});
