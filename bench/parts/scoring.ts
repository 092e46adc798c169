// Times the hourly run of the forest and the baseline, from when its features are ready until its last score is on the
// topic. Each run has a new deployment, so that the release can take turns with the present code.
import assert from 'node:assert/strict';
import { ROUTES } from '@portent/contracts';
import type { Server } from '@portent/test/portent';
import type { Bench } from '../harness/bench.ts';
import { drained, type Recording, record, register, send, VIEW } from '../harness/fleet.ts';
import { type Broker, messagesOn, withKafka } from '../harness/kafka.ts';
import { coldChain, onKafka, until, withPortent } from '../harness/portent.ts';
import type { Build } from '../harness/release.ts';
import { figure } from '../harness/table.ts';
import { peakMegabytes, residentMegabytes, sum } from '../machine.ts';
import type { Tape } from '../tape.ts';

const MODELS = ['isolation_forest', 'statistical_baseline'];
/** A baseline learns from ten windows at least. The run in which it does so is not timed. */
const LEARNING_HOURS = 3;
const [FLEET, LARGE_FLEET] = [100_000, 1_000_000];

/** A run reads rows and not readings, so two readings in a window do, and save hours of sending. */
function sparseProject() {
  const { rules: _, ...project } = coldChain();
  project.streams.telemetry.interval = '450s';
  project.features = { [VIEW]: project.features[VIEW] };
  project.models = Object.fromEntries(MODELS.map((name) => [name, project.models[name]]));
  project.models.statistical_baseline.learn = '150m';
  // Windows of two readings are not what the forest was trained on, and a pause would withhold its scores.
  delete project.models.isolation_forest.leap;
  return project;
}

function* sparse(tape: Tape, fromMinute: number, toMinute: number) {
  for (let minute = fromMinute; minute < toMinute; minute++)
    if (minute % 15 === 0 || minute % 15 === 7) yield* tape.play(minute, minute + 1);
}

const workOf = (devices: number) =>
  `Scoring ${figure(devices)} devices with forest and baseline, from stored features to published scores`;

export async function scoring(bench: Bench): Promise<void> {
  for (const devices of bench.fleets(FLEET, LARGE_FLEET)) {
    const recording = record(devices, 60 * (LEARNING_HOURS + 1));
    const work = workOf(devices);
    const time = { work, unit: 's', timesRelease: devices === FLEET ? 4 : undefined };
    const target = devices === LARGE_FLEET ? { under: 2000 } : undefined;
    const memory = { work: `${work}: memory added`, unit: 'MB', target };
    const flaggedByForest = new Set<number>();
    await bench.inTurns((build) =>
      withKafka(async (broker) => {
        const { seconds, addedMegabytes, flagged } = await measure(build, broker, recording);
        bench.table.addOf(build, time, seconds);
        if (!build.isRelease) bench.table.add(memory, addedMegabytes);
        assert.equal(flaggedByForest.add(flagged).size, 1, 'The forest flagged other devices than in the last run.');
      }),
    );
  }
  const [seconds, largeSeconds] = [FLEET, LARGE_FLEET].map((devices) => bench.table.medianOf(workOf(devices)));
  const work = `Scoring ${figure(LARGE_FLEET)} devices, against the time for ${figure(FLEET)}`;
  if (seconds && largeSeconds) bench.table.add({ work, unit: 'times', target: { under: 12 } }, largeSeconds / seconds);
}

function measure(build: Build, broker: Broker, recording: Recording) {
  const { tape, devices } = recording;
  const settings = { ...onKafka(broker.brokers), ...build.settings };
  const published = () => messagesOn(broker, `${settings.PORTENT_TOPIC_PREFIX}.scores`);
  return withPortent(sparseProject(), settings, async (server) => {
    await register(server, recording);
    const [learnedMinute, dueMinute] = [60 * LEARNING_HOURS + 1, 60 * (LEARNING_HOURS + 1)];
    await send(server, sparse(tape, 0, learnedMinute));
    await drained(server);
    await send(server, sparse(tape, learnedMinute, dueMinute));
    await drained(server);

    const pid = Number(server.process.child.pid);
    const [before, megabytesBefore] = [await published(), sum(residentMegabytes(pid))];
    let last = { count: before, atMs: 0 };
    let isDrained = false;
    const closing = send(server, sparse(tape, dueMinute, dueMinute + 1))
      .then(() => drained(server))
      .finally(() => {
        isDrained = true;
      });
    const watching = until('the scores', async () => {
      const wasDrained = isDrained;
      const count = await published();
      if (count > last.count) last = { count, atMs: Date.now() };
      return wasDrained;
    });
    const peak = await peakMegabytes(pid, () => Promise.all([closing, watching]));

    const runs = await checkedRuns(server, devices, tape.startMs + dueMinute * 60_000);
    assert.equal(last.count - before, sum(runs.map(({ scored }) => scored)), 'Scores are missing from the topic.');
    const readyMs = Math.min(...runs.map((run) => Date.parse(run.finished_at) - Number(run.delay_ms)));
    return { seconds: (last.atMs - readyMs) / 1000, addedMegabytes: peak - megabytesBefore, flagged: runs[0].flagged };
  });
}

/** The newest run of each model. */
async function checkedRuns(server: Server, devices: number, dueMs: number) {
  const runs = await Promise.all(
    MODELS.map(async (name) => (await server.all(ROUTES.listRuns, { params: { name } }))[0]),
  );
  for (const run of runs) {
    assert.equal(Date.parse(run.due_at), dueMs);
    assert(run.scored >= 0.99 * devices, `${run.model_id} left devices out: ${JSON.stringify(run)}`);
    console.error(`  ${run.model_id} scored ${run.scored} and flagged ${run.flagged} in ${run.duration_ms} ms`);
  }
  return runs;
}
