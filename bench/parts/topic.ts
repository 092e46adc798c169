// Portent and Quix Streams each work off the same backlog on a Kafka topic. Each is timed from its first reading.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import type { Telemetry } from '@portent/simulator';
import { readTopic } from '@portent/test/topic-reader';
import { isoTime, MINUTE_MS } from '@portent/time';
import { type Bench, withFolder } from '../harness/bench.ts';
import { assertNear, checkResults, drained, HOUR_END_MS, record, register, VIEW } from '../harness/fleet.ts';
import { type Broker, messagesOn, withKafka } from '../harness/kafka.ts';
import { PEERS, Peer } from '../harness/peer.ts';
import { featuresAndRules, onKafka, until, withServer, writeProject } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';
import type { Part } from '../tape.ts';

const PARTITIONS = 8;
/** Quix closes a device's window with that device's first reading past the grace, which takes two minutes more. */
const CLOSING_MINUTES = 2;

/** By device and the window's start. */
type Windows = Map<string, Record<string, unknown>>;

export function fromTopic(bench: Bench): Promise<void> {
  const quix = bench.options.peers ? new Peer('quix') : undefined;
  const minutes = bench.size(60, 15);
  return withKafka(async (broker) => {
    for (const devices of bench.fleets(10_000)) {
      const recording = record(devices, minutes, 1000);
      const total = devices * (minutes + CLOSING_MINUTES);
      const work = `Readings of ${figure(devices)} devices on a Kafka topic to features and rules (the peer: windows only)`;
      const measure = { work, unit: 'readings/s', target: { times: 5 } };
      await bench.repeat(() =>
        withFolder(async (folder) => {
          const settings = onKafka(broker.brokers);
          const topic = `${settings.PORTENT_TOPIC_PREFIX}.ingest.telemetry`;
          writeProject(folder, featuresAndRules());
          await broker.admin.createTopics({ topics: [{ topic, numPartitions: PARTITIONS }] });
          await withServer(folder, settings, (server) => register(server, recording));
          await fill(broker, topic, recording.tape.play(0, minutes + CLOSING_MINUTES));

          // It reads the topic before it says that it is ready, so its time runs from when it has joined the group.
          const joined = joinOf(broker, topic);
          joined.catch(() => {});
          const windows: Windows = await withServer(folder, settings, async (server) => {
            await drained(server, total);
            const seconds = (Date.now() - (await joined)) / 1000;
            await checkResults(server, recording, total);
            bench.table.add(measure, total / seconds);
            const query = { to: isoTime(HOUR_END_MS), limit: 1000 };
            const rows = quix ? await server.all(ROUTES.listFeatureRows, { params: { view: VIEW }, query }) : [];
            return new Map(rows.map((row) => [`${row.entity_id} ${Date.parse(row.window_start)}`, row.values]));
          });
          if (!quix) return;
          for (const processes of [1, 2]) {
            const seconds = await runQuix(quix, broker, { topic, folder, processes, windows });
            const layout = processes === 1 ? 'one process' : 'two processes';
            bench.table.add(measure, total / seconds, `Quix Streams ${quix.version('quixstreams')}, ${layout}`);
          }
        }),
      );
    }
  });
}

async function joinOf({ admin }: Broker, group: string): Promise<number> {
  const deadlineMs = Date.now() + 2 * MINUTE_MS;
  while ((await admin.describeGroups([group])).groups[0].state !== 'Stable') {
    assert(Date.now() < deadlineMs, `Portent did not join the group ${group}.`);
    await sleep(10);
  }
  return Date.now();
}

async function fill({ producer }: Broker, topic: string, parts: Iterable<Part>): Promise<void> {
  for (const { body } of parts) {
    const readings: Telemetry[] = JSON.parse(String(body));
    await producer.send({
      topic,
      messages: readings.map((one) => ({ key: one.device_id, value: JSON.stringify(one) })),
    });
  }
}

/** Gives the seconds until its last window is on its output topic. */
async function runQuix(
  quix: Peer,
  broker: Broker,
  { topic, folder, processes, windows }: { topic: string; folder: string; processes: number; windows: Windows },
): Promise<number> {
  const output = `${topic}.quix${processes}`;
  const { streams, features } = featuresAndRules();
  // Flags are Portent's own, so the peer is spared their count.
  const { flagged_count: _, ...aggregate } = features[VIEW].aggregate;
  writeFileSync(join(folder, 'view.json'), JSON.stringify({ fields: streams.telemetry.fields, aggregate }));
  await broker.admin.createTopics({ topics: [{ topic: output, numPartitions: PARTITIONS }] });
  const args = [join(PEERS, 'quix_windows.py'), broker.brokers, topic, output];
  const workers = Array.from({ length: processes }, () => quix.start('python', args, folder));
  const whileRunning = (what: string, ask: () => Promise<boolean>) =>
    until(what, () => {
      for (const worker of workers) worker.assertRunning();
      return ask();
    });
  let seconds: number;
  try {
    await whileRunning('Quix to start', async () => workers.every(({ output }) => output.stdout.includes('ready')));
    for (const { stdin } of workers) stdin.end('\n');
    await whileRunning("Quix's windows", async () => (await messagesOn(broker, output)) >= windows.size);
    const firstMs = workers.map(({ output }) => Number(/first (\d+)/.exec(output.stdout)?.[1] ?? Infinity));
    seconds = (Date.now() - Math.min(...firstMs)) / 1000;
  } finally {
    await Promise.all(workers.map((worker) => worker.stop()));
  }

  const count = await messagesOn(broker, output);
  const { messages, close } = await readTopic(broker.brokers, output);
  await until("Quix's output", async () => messages.length >= count).finally(close);
  assert.equal(new Set(messages.map(({ key, value }) => `${key} ${value.start}`)).size, windows.size);
  for (const { key, value } of messages)
    for (const name of Object.keys(aggregate))
      assertNear(value[name], windows.get(`${key} ${value.start}`)?.[name], `Quix's ${name} of ${key}`);
  return seconds;
}
