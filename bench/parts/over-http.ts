// Posts a fleet's readings, and times them until features are stored, rules evaluated and alerts raised.
import { type Bench, secondsOf } from '../harness/bench.ts';
import { checkResults, drained, record, register, send } from '../harness/fleet.ts';
import { withKafka } from '../harness/kafka.ts';
import { featuresAndRules, onKafka, type Settings, withPortent } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';

export async function overHttp(bench: Bench): Promise<void> {
  for (const devices of bench.fleets(10_000)) {
    const minutes = bench.size(120, 15);
    const recording = record(devices, minutes);
    const total = devices * (minutes + 1);
    const measure = (bus: string, settings: Settings) =>
      withPortent(featuresAndRules(), settings, async (server) => {
        await register(server, recording);
        const parts = recording.tape.play(0, minutes + 1);
        const seconds = await secondsOf(() => send(server, parts).then(() => drained(server, total)));
        await checkResults(server, recording, total);
        const work = `Readings of ${figure(devices)} devices over HTTP to features and rules, on ${bus}`;
        bench.table.add({ work, unit: 'readings/s', target: { atLeast: 100_000 } }, total / seconds);
      });
    await bench.repeat(() => measure('the embedded log', {}));
    await withKafka(({ brokers }) => bench.repeat(() => measure('Kafka', onKafka(brokers))));
  }
}
