// Times the hourly run of the forest and the baseline, from when its features are ready until its last score is on the
// topic. Each run is one more hour of the same deployment.
import assert from 'node:assert/strict';
import { ROUTES } from '@portent/contracts';
import type { Bench } from '../harness/bench.ts';
import { drained, record, register, send, VIEW } from '../harness/fleet.ts';
import { type Broker, messagesOn, withKafka } from '../harness/kafka.ts';
import { coldChain, onKafka, until, withPortent } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';
import { sum } from '../machine.ts';
import type { Tape } from '../tape.ts';

const MODELS = ['isolation_forest', 'statistical_baseline'];
/** A baseline learns from ten windows at least. The run in which it does so is not timed. */
const LEARNING_HOURS = 3;
const TARGET_SECONDS: Record<number, number> = { 100000: 15, 1000000: 150 };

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

export async function scoring(bench: Bench): Promise<void> {
  for (const devices of bench.fleets(100_000, 1_000_000)) await withKafka((broker) => measure(bench, broker, devices));
}

function measure(bench: Bench, broker: Broker, devices: number): Promise<void> {
  const recording = record(devices, 60 * (LEARNING_HOURS + bench.options.runs));
  const settings = onKafka(broker.brokers);
  const published = () => messagesOn(broker, `${settings.PORTENT_TOPIC_PREFIX}.scores`);
  const work = `Scoring ${figure(devices)} devices with forest and baseline, from stored features to published scores`;
  const target = TARGET_SECONDS[devices] ? { under: TARGET_SECONDS[devices] } : undefined;
  return withPortent(sparseProject(), settings, async (server) => {
    await register(server, recording);
    let minute = 60 * LEARNING_HOURS + 1;
    await send(server, sparse(recording.tape, 0, minute));
    await drained(server);
    await bench.repeat(async () => {
      await send(server, sparse(recording.tape, minute, minute + 59));
      await drained(server);
      minute += 60;
      const before = await published();
      let last = { count: before, atMs: 0 };
      let isDrained = false;
      const closing = send(server, sparse(recording.tape, minute - 1, minute))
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
      await Promise.all([closing, watching]);

      const runs = await Promise.all(
        MODELS.map(async (name) => (await server.all(ROUTES.listRuns, { params: { name } }))[0]),
      );
      for (const run of runs) {
        assert.equal(Date.parse(run.due_at), recording.tape.startMs + (minute - 1) * 60_000);
        assert(run.scored >= 0.99 * devices, `${run.model_id} left devices out: ${JSON.stringify(run)}`);
        console.error(`  ${run.model_id} scored ${run.scored} and flagged ${run.flagged} in ${run.duration_ms} ms`);
      }
      assert.equal(last.count - before, sum(runs.map(({ scored }) => scored)), 'Scores are missing from the topic.');
      const readyMs = Math.min(...runs.map((run) => Date.parse(run.finished_at) - Number(run.delay_ms)));
      bench.table.add({ work, unit: 's', target }, (last.atMs - readyMs) / 1000);
    });
  });
}
