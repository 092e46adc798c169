// Promises 1 to 4 under faults. PORTENT_TEST_LONG=1 also tries each fault alone, and PORTENT_TEST_SEED picks another order.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES, TOPICS } from '@portent/contracts';
import { Random } from '@portent/simulator';
import { describe, expect, onTestFailed, onTestFinished, test } from 'vitest';
import { brokers, deployEmbedded, IS_LONG } from '../support/deployments.ts';
import { eventually, portent, type Server } from '../support/portent.ts';
import { startHttpSink } from '../support/receivers.ts';
import { readTopic } from '../support/topic-reader.ts';
import { PREFIX, startCluster } from './cluster.ts';
import { COMBINED_FAULTS, type Fault, SINGLE_FAULTS } from './faults.ts';
import { batchOf, MOTORS, resultsOf, writeFaultProject } from './workload.ts';

const SEED = Number(process.env.PORTENT_TEST_SEED ?? 1);
const TIMEOUT_MS = 600_000;
const PAUSE_MS = 250;
const LEAST_MINUTES = 240;
const project = writeFaultProject();

/** Sends minute after minute, each until it is acknowledged and never again, but for every tenth, which it repeats. */
async function sendUntil(isDone: () => boolean, gateway: () => Server | undefined, pauseMs: number, minutes?: number) {
  let minute = 0;
  // It ends just after windows have closed, so that the clock reaches no others while the results are read.
  for (; minute !== minutes && !(isDone() && minute >= LEAST_MINUTES && minute % 15 === 6); minute++) {
    const call = { params: { stream: 'power' }, body: batchOf(SEED, minute) };
    const attempt = () =>
      gateway()
        ?.client.call(ROUTES.sendReadings, { ...call, signal: AbortSignal.timeout(5000) })
        .catch((error) => {
          if (error.name !== 'TimeoutError' && !['unavailable', 'overloaded', undefined].includes(error.kind))
            throw error;
        });
    for (let copy = minute % 10 === 0 ? 2 : 1; copy > 0; copy--) {
      const receipt = await eventually(`minute ${minute} to be acknowledged`, attempt);
      expect(receipt).toMatchObject({ accepted: MOTORS, rejected: [{ index: MOTORS }] });
    }
    if (!isDone()) await sleep(pauseMs);
  }
  return minute;
}

async function expectAsUndisturbed(server: Server, minutes: number, sink): Promise<void> {
  await server.drained(180_000);
  const results = await resultsOf(server, minutes);
  const calm = await deployEmbedded(project, [], { SINK_URL: `${sink.url}/calm` });
  onTestFinished(calm.stop);
  await sendUntil(
    () => false,
    () => calm.server,
    0,
    minutes,
  );
  await calm.server.drained();
  for (const [part, expected] of Object.entries(await resultsOf(calm.server, minutes))) {
    expect(expected.length, part).toBeGreaterThan(20);
    const [got, wanted] = [new Set(results[part]), new Set(expected)];
    const differences = {
      missing: expected.filter((item) => !got.has(item)).slice(0, 3),
      extra: results[part].filter((item) => !wanted.has(item)).slice(0, 3),
      count: results[part].length,
    };
    expect.soft(differences, part).toEqual({ missing: [], extra: [], count: expected.length });
  }
  expect(new Set(results.quarter.map((row) => JSON.parse(row).reading_count))).toEqual(new Set([15]));
  await eventually('the receiver to hear of every alert', () => {
    const heard = new Set(sink.takenBy('team').flatMap(({ alerts }) => alerts.map(({ alert_id }) => alert_id)));
    return results.alerts.every((alert) => heard.has(JSON.parse(alert).alert_id));
  });
}

async function survive(faults: Fault[]): Promise<void> {
  const random = new Random(SEED, 0);
  const sink = await startHttpSink();
  onTestFinished(sink.stop);
  const cluster = await startCluster(project, { SINK_URL: sink.url });
  onTestFinished(cluster.stop);
  onTestFailed(() =>
    console.error(
      `Seed ${SEED}. The services' logs:\n${cluster
        .logs()
        .replace(/,"stack":"[^"]*"/g, '')
        .slice(-20_000)}`,
    ),
  );

  let deadLetters = 0;
  let isDone = false;
  const disturb = async () => {
    for (const left = [...faults]; left.length > 0; ) {
      await sleep(2000 + random.below(2000));
      const caused = await left.splice(random.below(left.length), 1)[0](cluster, random);
      if (typeof caused === 'number') deadLetters += caused;
      await cluster.healthy();
    }
    isDone = true;
  };
  const [minutes] = await Promise.all([
    sendUntil(
      () => isDone,
      () => cluster.server,
      PAUSE_MS,
    ),
    disturb(),
  ]);
  const { server } = cluster;
  await expectAsUndisturbed(server, minutes, sink);
  expect(cluster.casualties()).toEqual([]);
  expect(await server.drained()).toMatchObject({ dead_letters: deadLetters });

  // At least once, with stable ids: whatever the API lists is on its topic, and a repeat says the same.
  const topic = await readTopic(cluster.kafka.brokers, `${PREFIX}.${TOPICS.alerts.name}`);
  onTestFinished(topic.close);
  const alerts = await server.all(ROUTES.listAlerts);
  const versionOf = ({ alert_id, revision }) => `${alert_id} ${revision}`;
  await eventually('every alert on its topic', () => {
    const seen = new Set(topic.messages.map(({ value }) => versionOf(value)));
    return alerts.every((alert) => seen.has(versionOf(alert)));
  });
  const said = new Map(topic.messages.map(({ value }) => [versionOf(value), value]));
  for (const { value } of topic.messages) if (!value.suppressed) expect(value).toEqual(said.get(versionOf(value)));
}

describe.skipIf(!brokers)('on Kafka, the results are those of an undisturbed run after', () => {
  test('every kind of fault, in a seeded order', () => survive(COMBINED_FAULTS), TIMEOUT_MS);
  if (IS_LONG)
    for (const [name, fault] of Object.entries(SINGLE_FAULTS)) test(name, () => survive([fault]), TIMEOUT_MS);
});

test(
  'in one process, the results are those of an undisturbed run after kill -9 at seeded moments, and of its Postgres',
  async () => {
    const random = new Random(SEED, 0);
    const sink = await startHttpSink();
    onTestFinished(sink.stop);
    const deployment = await deployEmbedded(project, [], { SINK_URL: sink.url });
    onTestFinished(deployment.stop);
    let kills = IS_LONG ? 20 : 3;
    let isDone = false;
    const disturb = async () => {
      for (; kills > 0; kills--) await sleep(500 + random.below(2000)).then(() => deployment.crash('ingest'));
      // Portent starts its Postgres again, and then still keeps a second process out.
      process.kill(
        Number.parseInt(readFileSync(join(deployment.dataDir, 'postgres/data/postmaster.pid'), 'utf8'), 10),
        'SIGKILL',
      );
      await eventually('Postgres to run again', () => deployment.server.process.stderr.includes('was started again'));
      isDone = true;
    };
    const [minutes] = await Promise.all([
      sendUntil(
        () => isDone,
        () => deployment.server,
        40,
      ),
      disturb(),
    ]);
    await expectAsUndisturbed(deployment.server, minutes, sink);
    expect(await deployment.server.drained()).toMatchObject({ dead_letters: 0 });
    const second = await portent(['up', '--port', '0', '--project', project, '--data-dir', deployment.dataDir], {
      SINK_URL: sink.url,
    });
    expect(second.stderr).toContain('Another Portent is using');
  },
  TIMEOUT_MS,
);
