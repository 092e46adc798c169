// Two replicas of batch scoring on Kafka. Counts the shards that each takes of one hourly run of each model.
import { SERVICE_NAMES } from '@portent/contracts';
import type { Server } from '@portent/test/portent';
import type { Bench } from '../harness/bench.ts';
import type { Recording } from '../harness/fleet.ts';
import { checkedRuns, closeHour, recordHours, sendUntilDue, sparseProject } from '../harness/hourly-run.ts';
import { withKafka } from '../harness/kafka.ts';
import { onKafka, withServices } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';
import { sum } from '../machine.ts';

const NAMES = [...SERVICE_NAMES, 'batch-scoring'] as const;

export async function scoringReplicas(bench: Bench): Promise<void> {
  for (const devices of bench.fleets(100_000)) {
    const recording = recordHours(devices);
    const work = (gateway: Server, servers: Server[]) =>
      measure(
        bench,
        recording,
        gateway,
        servers.filter((_, at) => NAMES[at] === 'batch-scoring'),
      );
    await bench.repeat(() => withKafka(({ brokers }) => withServices(NAMES, onKafka(brokers), work, sparseProject())));
  }
}

async function measure(bench: Bench, recording: Recording, gateway: Server, pair: Server[]): Promise<void> {
  await sendUntilDue(gateway, recording);
  const before = await Promise.all(pair.map(shardsByModel));
  await closeHour(gateway, recording);
  const after = await Promise.all(pair.map(shardsByModel));
  for (const { model_id: model } of await checkedRuns(gateway, recording.devices)) {
    const taken = after.map((counts, at) => (counts.get(model) ?? 0) - (before[at].get(model) ?? 0));
    const work = `Two replicas of batch-scoring, ${figure(recording.devices)} devices: the smaller share of a run of ${model}`;
    bench.table.add({ work, unit: '%', target: { atLeast: 40 } }, (100 * Math.min(...taken)) / sum(taken));
  }
}

async function shardsByModel({ url }: Server): Promise<Map<string, number>> {
  const metrics = await (await fetch(`${url}/metrics`)).text();
  const counts = metrics.matchAll(/^portent_run_shards_total\{.*?model="(\w+)".*\} (\d+)$/gm);
  return new Map(Array.from(counts, ([, model, count]) => [model, Number(count)]));
}
