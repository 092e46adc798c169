// Posts readings on a timetable, and fails if any are refused. One in each request is an overload, timed from when the request
// was due until an outside consumer has its alert. The baseline is still learning, so the run is the forest's.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES, SERVICE_NAMES } from '@portent/contracts';
import type { Telemetry } from '@portent/simulator';
import type { Server } from '@portent/test/portent';
import { readTopic } from '@portent/test/topic-reader';
import { MINUTE_MS, SECOND_MS } from '@portent/time';
import type { Bench } from '../harness/bench.ts';
import { drained, HOUR_END_MS, READINGS_PATH, type Recording, record, register, send } from '../harness/fleet.ts';
import { withKafka } from '../harness/kafka.ts';
import { onKafka, until, withServices } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';
import { poster } from '../http.ts';
import { lowerPriority } from '../machine.ts';
import { joined } from '../tape.ts';

/** As the manual advises where services share their cores. */
const IN_BACKGROUND = ['feature', 'batch-scoring'] as const;
const REQUESTS_A_SECOND = 20;
/** These fill the window at full speed, since a run skips an incomplete one. */
const FILLING_MINUTES = 12;
/** Of the stream. By then the window has long closed, and a run that has not ended is a failure. */
const LAST_MINUTE = 30;
const CLOSES_AT_MS = HOUR_END_MS + 30 * SECOND_MS;

export async function alertDelay(bench: Bench): Promise<void> {
  const rate = bench.size(17_000, 200);
  for (const devices of bench.options.devices ?? [bench.size(1_000_000, 400)]) {
    const recording = record(devices, 15, rate / REQUESTS_A_SECOND);
    const work = `Reading to alert on the topic, ${figure(rate)} a second from ${figure(devices)} devices`;
    const measure = async (brokers: string) => {
      const settings = onKafka(brokers);
      await withServices(SERVICE_NAMES, settings, async (server, all) => {
        for (const name of IN_BACKGROUND) lowerPriority(Number(all[SERVICE_NAMES.indexOf(name)].process.child.pid));
        const alertedMs = new Map<string, number>();
        const topic = await readTopic(brokers, `${settings.PORTENT_TOPIC_PREFIX}.alerts`, ({ value }) => {
          if (value.rule === 'compressor_overload' && !alertedMs.has(value.entity_id))
            alertedMs.set(value.entity_id, Date.now());
        });
        try {
          await register(server, recording);
          await send(server, joined(recording.tape.play(0, FILLING_MINUTES), Math.min(5000, devices / 4)));
          await drained(server);
          const probes = await offer(server, recording, rate, bench.size(10 * SECOND_MS, SECOND_MS));
          await until("each probe's alert", async () => probes.every(({ id }) => alertedMs.has(id)), 10 * MINUTE_MS);
          for (const isBusy of [false, true]) {
            const some = probes.filter((probe) => probe.isBusy === isBusy);
            const delaysMs = some.map(({ id, dueMs }) => Number(alertedMs.get(id)) - dueMs);
            assert(Math.min(...delaysMs) >= 0, 'A probe had an alert before it was sent.');
            const phase = isBusy ? 'while windows close and the fleet is scored' : 'between windows';
            bench.table.addDelays(`${work}, ${phase}`, delaysMs, [50, 99], { under: 1000 });
          }
        } finally {
          await topic.close();
        }
      });
    };
    await bench.repeat(() => withKafka(({ brokers }) => measure(brokers)));
  }
}

/** Goes on for `afterMs` past the run's end, into the publishing and judging of its scores. */
async function offer(server: Server, { tape, devices, overloaded }: Recording, rate: number, afterMs: number) {
  const connection = poster(server.url);
  const probes: { id: string; dueMs: number; isBusy: boolean }[] = [];
  const used = new Set(overloaded);
  const requests: Promise<unknown>[] = [];
  let failure: unknown;
  const inBackground = (request: Promise<unknown>) => requests.push(request.catch((error) => (failure ??= error)));
  let [dueMs, endMs] = [Date.now(), Number.POSITIVE_INFINITY];
  const watchRun = async () => {
    const [run] = await server.all(ROUTES.listRuns, { params: { name: 'isolation_forest' } });
    if (!run) return;
    assert.equal(run.scored, devices, `The forest left devices out: ${JSON.stringify(run)}`);
    assert(
      probes.some(({ isBusy, dueMs }) => isBusy && dueMs <= Date.parse(run.finished_at)),
      'The run came early.',
    );
    endMs = Math.min(endMs, Date.now() + afterMs);
  };
  let sent = 0;
  for (const { body, readings } of tape.play(FILLING_MINUTES, LAST_MINUTE)) {
    if (failure || dueMs > endMs) break;
    const probe = withOverload(body, used);
    await sleep(Math.max(0, Math.ceil(dueMs - Date.now())));
    if (probe) probes.push({ id: probe.id, dueMs, isBusy: probe.timeMs >= CLOSES_AT_MS - SECOND_MS });
    inBackground(connection.post(READINGS_PATH, probe?.body ?? body));
    if (++sent % REQUESTS_A_SECOND === 0) inBackground(watchRun());
    dueMs += (SECOND_MS * readings) / rate;
  }
  await Promise.all(requests);
  connection.close();
  if (failure) throw failure;
  assert(Number.isFinite(endMs), 'The hourly run had not ended when the readings did.');
  return probes;
}

/** Overloads the first device in the body that has no alert yet. */
function withOverload(body: Buffer, used: Set<string>) {
  for (let start = body.indexOf('{'); start >= 0; start = body.indexOf('{', start + 1)) {
    const end = body.indexOf('}', start) + 1;
    const reading: Telemetry = JSON.parse(body.toString('utf8', start, end));
    if (used.has(reading.device_id)) continue;
    used.add(reading.device_id);
    const changed = Buffer.from(JSON.stringify({ ...reading, current_compressor: 49 }));
    return {
      id: reading.device_id,
      timeMs: Date.parse(reading.timestamp_device),
      body: Buffer.concat([body.subarray(0, start), changed, body.subarray(end)]),
    };
  }
  return undefined;
}
